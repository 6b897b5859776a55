import { readFileSync } from "node:fs";
import { savedText } from "@handraise/contracts";

const isGarbled = (line: string) => line.includes("\uFFFD") || line.includes("\0");

/** A small file's text with `\n` line ends, however an editor or a shell saved it. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  const text = savedText(bytes);
  if (text !== undefined) return text.replace(/\r\n?/g, "\n");
  const lines = bytes.toString().split("\n");
  const line = 1 + Math.max(0, lines.findIndex(isGarbled));
  throw new Error(`line ${line}: this is not UTF-8, so save the file as UTF-8`);
}
