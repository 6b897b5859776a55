import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { marked } from "marked";
import { ROOT } from "../stack/processes.ts";

export const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((file) => `docs/${file}`),
  ...readdirSync(join(ROOT, "examples")).map((folder) => `examples/${folder}/README.md`),
].filter((path) => path.endsWith(".md") && existsSync(join(ROOT, path)));

/** The pages that people write. */
export const GUIDES = PAGES.filter((path) => !path.startsWith("docs/reference/"));

export interface Block {
  page: string;
  /** The page and the line, for a failure's message. */
  place: string;
  language: string;
  /** The word after the language. CONTRIBUTING.md says what each means. */
  mark?: string;
  text: string;
}

export function blocksOf(page: string, markdown = read(page)): Block[] {
  const blocks: Block[] = [];
  marked.walkTokens(marked.lexer(markdown), (token) => {
    if (token.type !== "code") return;
    const [language, mark] = (token.lang ?? "").split(" ");
    const line = markdown.slice(0, markdown.indexOf(token.raw)).split("\n").length;
    blocks.push({ page, place: `${page}:${line}`, language, mark, text: `${token.text}\n` });
  });
  return blocks;
}
