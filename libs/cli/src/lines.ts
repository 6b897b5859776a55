import type { Readable } from "node:stream";

/** Each line that a line feed ends. `readline` would read a thousand lines ahead, and some of ours are large. */
export async function* linesOf(input: Readable, maxChars = Infinity): AsyncGenerator<string, undefined> {
  let rest = "";
  for await (const text of input.setEncoding("utf8")) {
    const [first = "", ...others] = (text as string).split("\n");
    rest += first;
    if (rest.length > maxChars) throw new Error("a line is too long");
    for (const next of others) {
      yield rest;
      rest = next;
    }
  }
}
