import { EventEmitter } from "node:events";
import { HandraiseError } from "@handraise/contracts";
import { headers } from "@nats-io/transport-node";
import { LRUCache } from "lru-cache";
import type { Connection } from "./connection.ts";
import { retryPacer, viaNats } from "./failures.ts";
import { Follower, type SkipAhead } from "./follower.ts";
import { inFormat } from "./format.ts";
import { GroupWriter } from "./group-writer.ts";
import type { Witness } from "./requests.ts";
import { StreamReader } from "./stream-reader.ts";
import { textOf } from "./text.ts";

const MAX_RECORD_BYTES = 1000 * 1000;
/** How long a marker stands in for a record that was moved out. NATS drops it some time after that. */
export const MARKER_MS = 60_000;
const MARKER_TTL = "90s";
/** For this long after a key was seen to be free, it cannot have been written, moved out and freed again. */
const FREE_FOR_MS = 20_000;

export interface Entry<T> {
  key: string;
  revision: number;
  /** Undefined once the record has been removed. */
  record: T | undefined;
  text: string;
}

export interface Commit<T> {
  previous: T | undefined;
  /** False when there was nothing to change, which includes finding our own earlier write. */
  written: boolean;
}

export interface LookAhead<T> {
  at: number;
  found: Promise<T | undefined> | undefined;
}

export interface UpdateOptions<T> {
  likelyNew?: boolean;
  /** From `lookAhead`, for the same key. */
  ahead?: LookAhead<T>;
  witnessOf?(record: T, previous: T | undefined): Witness | undefined;
}

/** A KV bucket of versioned JSON records, changed only by compare-and-set. */
export class Bucket<T extends { v: number }> {
  readonly stream: StreamReader;
  readonly filter: string;
  readonly #prefix: string;
  readonly #writer: GroupWriter;
  readonly #watchers = new EventEmitter().setMaxListeners(0);
  readonly #recent = new LRUCache<string, Entry<T>>({
    maxSize: 4 * 1024 * 1024,
    sizeCalculation: ({ text }) => text.length + 256,
  });

  /**
   * `keepFor` gives the milliseconds after which NATS drops a record, or nothing to keep it.
   * `elsewhere` finds a record that was moved out. Changing such a record brings it back.
   */
  constructor(
    private readonly connection: Connection,
    readonly name: string,
    private readonly keepFor: (record: T) => number | undefined = () => undefined,
    private readonly elsewhere?: (key: string) => Promise<T | undefined>,
  ) {
    this.stream = new StreamReader(connection, `KV_${name}`);
    this.#writer = new GroupWriter(connection.requests);
    this.#prefix = `$KV.${name}.`;
    this.filter = `${this.#prefix}>`;
  }

  /** True while this process's writes pile up. */
  get isBusy(): boolean {
    return this.#writer.isBusy;
  }

  /** Reads from the leader. A direct get could be answered by a replica that lags. */
  async read(key: string): Promise<T | undefined> {
    return (await this.#readEntry(key))?.record ?? this.elsewhere?.(key);
  }

  /** The record as this process last saw it, or else the leader's. For what never changes in a record. */
  async known(key: string): Promise<T | undefined> {
    return this.#recent.get(key)?.record ?? this.read(key);
  }

  /** Begins the look `elsewhere` that the update of a new key needs, so that other work can run beside it. */
  lookAhead(key: string): LookAhead<T> {
    const found = this.#recent.has(key) ? undefined : this.elsewhere?.(key);
    found?.catch(() => {});
    return { at: performance.now(), found };
  }

  /**
   * Applies `change` until its result is committed on the revision that it was made from.
   * `change` may run several times, returns the same record to write nothing, and must recognise its own work:
   * a write that timed out, or was even reported as a conflict, may have landed.
   */
  async update<V extends { record: T }>(
    key: string,
    change: (current: T | undefined) => V,
    { likelyNew = false, ahead, witnessOf }: UpdateOptions<T> = {},
  ): Promise<V & Commit<T>> {
    const pace = retryPacer();
    let entry = this.#recent.get(key);
    // A guess saves the read, and only a commit can prove it. Any other verdict needs the leader's word.
    let guessing = entry !== undefined || likelyNew;
    for (; ; guessing = false) {
      // Behind a marker the record may have moved since that look.
      const early = guessing && !entry && ahead?.found ? ahead : undefined;
      const lookedAt = early?.at ?? performance.now();
      if (!guessing) entry = await this.#readEntry(key);
      const previous = entry?.record ?? (this.elsewhere && (await (early?.found ?? this.elsewhere(key))));
      let verdict: V;
      try {
        verdict = change(previous);
      } catch (error) {
        if (guessing) continue;
        throw error;
      }
      if (verdict.record === previous) {
        if (guessing) continue;
        return { ...verdict, previous, written: false };
      }
      const text = JSON.stringify(verdict.record);
      if (Buffer.byteLength(text) > MAX_RECORD_BYTES) throw new HandraiseError("too_large", "The record is too large.");
      if (verdict.record.v > 1) await this.connection.allowFormat(verdict.record.v);
      if (this.elsewhere && !entry && performance.now() - lookedAt > FREE_FOR_MS) continue;
      try {
        await this.#write(key, verdict.record, text, entry?.revision ?? 0, witnessOf?.(verdict.record, previous));
        return { ...verdict, previous, written: true };
      } catch (error) {
        await pace(error);
      }
    }
  }

  /** With `revision`, it fails if the record has changed since. */
  async remove(key: string, revision?: number): Promise<void> {
    const marks = headers();
    marks.set("KV-Operation", "PURGE");
    marks.set("Nats-Rollup", "sub");
    const options = { headers: marks, ttl: "60s", expect: { lastSubjectSequence: revision } };
    await viaNats(() => this.connection.js.publish(this.#prefix + key, "", options));
    this.#recent.delete(key);
  }

  /**
   * Replaces records that are kept `elsewhere` with markers, in one write, and gives the last marker's revision.
   * It fails if any of them has changed.
   */
  async moveOut(entries: Pick<Entry<T>, "key" | "revision">[]): Promise<number> {
    const marker = ({ key, revision }: (typeof entries)[number]) => ({
      subject: this.#prefix + key,
      text: "",
      // As a purge it leaves no second marker when it expires.
      fields: { "KV-Operation": "PURGE", "Nats-TTL": MARKER_TTL, "Nats-Expected-Last-Subject-Sequence": revision },
    });
    return (await viaNats(() => this.connection.requests.storeTogether(entries.map(marker)))) + entries.length - 1;
  }

  /** Drops in one write the markers before a revision that no record is older than. They must be `MARKER_MS` old. */
  async dropMarkers(before: number): Promise<void> {
    if ((await this.stream.next(">", 1))?.data.length !== 0) return;
    let seq = 0;
    for await (const message of this.stream.scan(">", 1)) {
      seq = Math.min(message.seq, before);
      if (seq === before || message.data.length > 0) break;
    }
    // A purge keeps the message that it names. Without one it takes all.
    if (seq > 1) await viaNats(() => this.connection.jsm.streams.purge(this.stream.name, { seq }));
  }

  /** The records last changed after a revision, oldest change first. `keys` is a subject filter. */
  async *scan(keys = ">", after = 0): AsyncGenerator<Entry<T> & { record: T }> {
    for await (const message of this.stream.scan(this.#prefix + keys, after + 1)) {
      const entry = this.entryOf(message);
      if (entry.record) yield { ...entry, record: entry.record };
    }
  }

  /**
   * Calls `listener` with every record, and then with every change, until `signal` aborts.
   * A record that cannot be read is skipped. `unreadable` hears of it, for a view in which that would grant something.
   */
  follow(
    listener: (entry: Entry<T>) => void,
    signal: AbortSignal,
    unreadable?: (key: string, error: Error) => void,
    skipAhead?: SkipAhead,
  ): Follower {
    const receive = (message: Parameters<Bucket<T>["entryOf"]>[0]) => {
      let entry: Entry<T>;
      try {
        entry = this.entryOf(message);
      } catch (error) {
        unreadable?.(message.subject.slice(this.#prefix.length), error as Error);
        throw error;
      }
      this.#learn(entry);
      listener(entry);
    };
    return new Follower(this.connection, this.stream, this.filter, receive, signal, 0, skipAhead);
  }

  /** Hears of a key's changes from this process's commits and followers. Returns the function that stops it. */
  watch(key: string, listener: (record: T) => void): () => void {
    const event = this.#prefix + key;
    this.#watchers.on(event, listener);
    return () => this.#watchers.off(event, listener);
  }

  entryOf(message: { subject: string; seq: number; data: Uint8Array }): Entry<T> {
    const key = message.subject.slice(this.#prefix.length);
    const known = this.#recent.peek(key);
    if (known?.revision === message.seq) return known;
    const text = textOf(message);
    const record = text ? inFormat(JSON.parse(text) as T) : undefined;
    return { key, revision: message.seq, record, text };
  }

  async #readEntry(key: string): Promise<Entry<T> | undefined> {
    const message = await this.stream.last(this.#prefix + key);
    const entry = message && this.entryOf(message);
    if (entry) this.#learn(entry);
    return entry;
  }

  async #write(key: string, record: T, text: string, revision: number, witness?: Witness): Promise<void> {
    const keepMs = this.keepFor(record);
    const seq = await this.#writer.store({
      subject: this.#prefix + key,
      text,
      witness,
      fields: {
        "Nats-Expected-Last-Subject-Sequence": revision,
        "Nats-TTL": keepMs === undefined ? undefined : `${Math.max(1, Math.ceil(keepMs / 1000))}s`,
      },
    });
    this.#learn({ key, revision: seq, record, text });
  }

  #learn(entry: Entry<T>): void {
    if (entry.revision <= (this.#recent.peek(entry.key)?.revision ?? 0)) return;
    this.#recent.set(entry.key, entry);
    if (entry.record) this.#watchers.emit(this.#prefix + entry.key, entry.record);
  }
}
