import type { Readable } from "node:stream";

/** @limit MCP: A message. A call that is asked about must also fit in a body. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
export const TOO_LARGE = `A message is at most ${MAX_MESSAGE_BYTES / 1024 / 1024} MiB.`;

const NEWLINE = 10;

/** Only a line feed ends a message. `readline` also ends one at characters that JSON allows in text. */
export function onLines(input: Readable, take: (line: string) => void, tooLarge: () => void): void {
  let parts: Buffer[] = [];
  let bytes = 0;
  const keep = (part: Buffer) => {
    bytes += part.length;
    if (bytes <= MAX_MESSAGE_BYTES) parts.push(part);
  };
  input.on("data", (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      keep(chunk.subarray(start, end));
      const line = bytes <= MAX_MESSAGE_BYTES ? Buffer.concat(parts).toString().trim() : undefined;
      [parts, bytes, start] = [[], 0, end + 1];
      if (line === undefined) tooLarge();
      else if (line) take(line);
    }
    if (start < chunk.length) keep(chunk.subarray(start));
  });
}

/**
 * JSON as one line, by any reader's idea of a line. Python's ends at a carriage return, so what stood between two
 * of those inside one message would reach the server as a message of its own.
 */
export const asLine = (json: string): string =>
  `${json.replace(/[\r\n\u0085\u2028\u2029]/g, (mark) =>
    mark < " " ? " " : `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )}\n`;
