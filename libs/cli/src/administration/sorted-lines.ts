import { createReadStream, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { linesOf } from "../lines.ts";

/** Sorts any number of lines in flat memory, by spilling sorted runs to temporary files and merging them. */
export class SortedLines {
  #held: string[] = [];
  #folder: string | undefined;
  readonly #runs: string[] = [];

  constructor(private readonly runLength = 10_000) {}

  add(line: string): void {
    if (this.#held.push(line) < this.runLength) return;
    this.#folder ??= mkdtempSync(join(tmpdir(), "handraise-"));
    const path = join(this.#folder, String(this.#runs.length));
    writeFileSync(path, `${this.#held.splice(0).sort().join("\n")}\n`);
    this.#runs.push(path);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string> {
    const spilled = this.#runs.map((path) => linesOf(createReadStream(path, { highWaterMark: 8192 })));
    const sources = [this.#held.sort().values(), ...spilled];
    const heads = await Promise.all(sources.map(async (source) => ({ source, line: (await source.next()).value })));
    for (;;) {
      const first = heads.reduce((best, each) =>
        best.line === undefined || (each.line !== undefined && each.line < best.line) ? each : best,
      );
      if (first.line === undefined) return;
      yield first.line;
      first.line = (await first.source.next()).value;
    }
  }

  discard(): void {
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
  }
}
