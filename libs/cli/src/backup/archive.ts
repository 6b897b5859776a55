import { Readable, type Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import type { StreamConfig, StreamState } from "@nats-io/jetstream";
import { linesOf } from "../lines.ts";
import type { Secrets } from "../up/data-dir.ts";

/** One line of a backup, which is gzipped JSON Lines. A stream's chunks and changes follow its own line. */
export type Line =
  | { is: "handraise-backup"; v: 1; startedAt: string; natsVersion?: string; secrets?: Partial<Secrets> }
  | { is: "stream"; config: StreamConfig; state: StreamState }
  | { is: "chunk"; base64: string }
  | { is: "change"; seq: number; subject: string; headers: Record<string, string>; base64: string }
  | { is: "end" };

export type LineOf<Kind extends Line["is"]> = Extract<Line, { is: Kind }>;

export function writeArchive(lines: AsyncIterable<Line>, to: Writable): Promise<void> {
  async function* text() {
    for await (const line of lines) yield `${JSON.stringify(line)}\n`;
  }
  return pipeline(Readable.from(text(), { highWaterMark: 1 }), createGzip({ level: 1 }), to);
}

/** Far more than a chunk or a change takes. A small file can unpack to any size. */
const MAX_LINE_CHARS = 32 * 1024 * 1024;

/** What a line must have for the restore to get as far as NATS, which checks the rest. */
function isWhole(line: Line): boolean {
  if (line.is === "stream") return typeof line.config.name === "string";
  return (line.is !== "chunk" && line.is !== "change") || typeof line.base64 === "string";
}

const damaged = (cause?: unknown) =>
  new Error('The file is damaged, cut short, or not made by "handraise backup".', { cause });

/** Reads a backup line by line. Only `finish` shows that all of it was sound, since the checksum comes last. */
export class Archive {
  header!: LineOf<"handraise-backup">;
  readonly #lines: AsyncIterator<string>;
  #ahead: Line | undefined;

  private constructor(source: Readable) {
    const input = createGunzip();
    source.on("error", (error) => input.destroy(error)).pipe(input);
    this.#lines = linesOf(input, MAX_LINE_CHARS);
  }

  static async open(source: Readable): Promise<Archive> {
    const archive = new Archive(source);
    await archive.#advance();
    const header = await archive.take("handraise-backup");
    if (!header) throw damaged();
    if (header.v !== 1) throw new Error(`The backup has format ${header.v}. Upgrade handraise to restore it.`);
    archive.header = header;
    return archive;
  }

  /** The next line, if it is of this kind. */
  async take<Kind extends Line["is"]>(kind: Kind): Promise<LineOf<Kind> | undefined> {
    const line = this.#ahead;
    if (line?.is !== kind) return undefined;
    await this.#advance();
    return line as LineOf<Kind>;
  }

  async *takeAll<Kind extends Line["is"]>(kind: Kind): AsyncGenerator<LineOf<Kind>> {
    for (let line = await this.take(kind); line; line = await this.take(kind)) yield line;
  }

  async finish(): Promise<void> {
    if (!(await this.take("end")) || this.#ahead) throw damaged();
  }

  async #advance(): Promise<void> {
    try {
      const { done, value } = await this.#lines.next();
      this.#ahead = done ? undefined : JSON.parse(value);
      if (!done && !isWhole(this.#ahead as Line)) throw new Error("a line lacks a field");
    } catch (cause) {
      throw (cause as NodeJS.ErrnoException).syscall ? cause : damaged(cause);
    }
  }
}
