import { type Connection, readStored, type Stored, StreamReader, viaNats } from "@handraise/bus";
import { type EventType, isCallStep, keyOf, stableId, type TimelineEvent } from "@handraise/contracts";
import { LRUCache } from "lru-cache";
import { STREAMS } from "../topology.ts";

/** Events are filed under one subject per hundred, so a reader can start at any `seq` without a search. */
export const CHUNK = 100;
export const chunkOf = (seq: number) => Math.floor((seq - 1) / CHUNK);

export const TIMELINES = "handraise.v1.timeline";
const MAX_BATCH_BYTES = 512 * 1024;

export type Scope = TimelineEvent["streamType"];

/** One stored message: consecutive events that were waiting at the same moment, and so share one write. */
export interface Batch {
  /** The highest `seq` given out so far. */
  last: number;
  events: TimelineEvent[];
  /** In a task's log: the id by which each event is known again. */
  keys?: string[];
  /** In a task's log: its terminal event, if that is in this batch or before it. */
  ended?: EventType;
}

export interface StoredBatch extends Batch {
  streamSeq: number;
  storedAt: number;
}

export type Head = Pick<StoredBatch, "last" | "ended" | "streamSeq">;
export const NO_HEAD: Head = { last: 0, streamSeq: 0 };

export const batchOf = (message: Pick<Stored, "data" | "seq" | "time">): StoredBatch => ({
  ...readStored<Batch>(message),
  streamSeq: message.seq,
  storedAt: message.time.getTime(),
});

/** The first of `items` that fit one message after `head`, each made an event with its `seq`. */
export function nextBatch<Item>(head: Head, items: Item[], eventOf: (item: Item, seq: number) => TimelineEvent) {
  const events: TimelineEvent[] = [];
  let bytes = 0;
  for (const item of items.slice(0, CHUNK - (head.last % CHUNK))) {
    const event = eventOf(item, head.last + events.length + 1);
    if (items.length > 1) bytes += Buffer.byteLength(JSON.stringify(event));
    if (bytes > MAX_BATCH_BYTES && events.length > 0) break;
    events.push(event);
  }
  return { last: head.last + events.length, events };
}

/** Where each task's head was last seen. Looking there first costs the same however long the task is. */
const headChunks = new LRUCache<string, number>({ max: 1000 });

/**
 * The stored events of one task or session. A task's subjects end in the chunk. A session's end in the chunk and the
 * task, so that one task's events can be found and removed.
 */
export class Log {
  readonly prefix: string;
  readonly stream: StreamReader;

  constructor(
    private readonly connection: Connection,
    readonly scope: Scope,
    readonly namespace: string,
    readonly name: string,
  ) {
    this.prefix = `${TIMELINES}.${scope}.${keyOf(namespace, name)}`;
    this.stream = new StreamReader(connection, STREAMS.timeline.name);
  }

  /** Hashed, because three long ids do not fit one subject. */
  subject(chunk: number | "*" | "end" = "*", task?: string): string {
    if (this.scope === "task") return `${this.prefix}.${chunk}`;
    return `${this.prefix}.${chunk}.${task === undefined ? "*" : stableId(task)}`;
  }

  async last(filter: string): Promise<StoredBatch | undefined> {
    const message = await this.stream.last(filter);
    return message && batchOf(message);
  }

  async head(): Promise<StoredBatch | undefined> {
    const chunk = headChunks.get(this.prefix);
    const near = chunk === undefined ? undefined : await this.last(this.subject(chunk));
    if (near && near.last % CHUNK !== 0) return near;
    if (near && !(await this.stream.last(this.subject(chunkOf(near.last + 1))))) return near;
    const head = await this.last(this.subject());
    if (head && this.scope === "task") headChunks.set(this.prefix, chunkOf(head.last));
    return head;
  }

  /** The batches that hold the events after `after`, up to `upTo`. They may hold others too. */
  async *batches(after: number, upTo: number): AsyncGenerator<StoredBatch> {
    for (let chunk = chunkOf(after + 1), position = 0; after < upTo && chunk <= chunkOf(upTo); chunk++) {
      const before = position;
      for await (const message of this.stream.scan(this.subject(chunk), 1, CHUNK)) {
        const batch = batchOf(message);
        position = batch.streamSeq;
        if (batch.last > after) yield batch;
        if (batch.last >= Math.min(upTo, (chunk + 1) * CHUNK)) break;
      }
      if (position !== before) continue;
      // Retention has emptied this chunk, and perhaps many after it.
      const next = await this.stream.next(this.subject(), position + 1);
      if (!next) return;
      chunk = Math.max(chunk, chunkOf(batchOf(next).last) - 1);
    }
  }

  async *events(after: number, upTo: number): AsyncGenerator<TimelineEvent> {
    for await (const { events } of this.batches(after, upTo)) {
      for (const event of events) if (event.seq > after && event.seq <= upTo) yield event;
    }
  }

  /** Stores a batch, provided that `head` is still the head. This compare-and-set is what leaves no gap. */
  async write(head: Head, batch: Batch, subject: string, ttl?: string): Promise<Head> {
    const sameSubject = this.scope === "task" && head.last % CHUNK !== 0;
    const v = batch.events.some(({ type }) => isCallStep(type)) ? 2 : 1;
    if (v > 1) await this.connection.allowFormat(v);
    const seq = await this.connection.requests.store(subject, JSON.stringify({ v, ...batch }), {
      "Nats-Expected-Last-Subject-Sequence": head.streamSeq,
      "Nats-Expected-Last-Subject-Sequence-Subject": sameSubject ? undefined : this.subject(),
      "Nats-TTL": ttl,
    });
    return { last: batch.last, ended: batch.ended, streamSeq: seq };
  }

  /** Removes what was stored on `filter` before a stream sequence. */
  async purge(filter: string, before: number): Promise<void> {
    await viaNats(() => this.connection.jsm.streams.purge(this.stream.name, { filter, seq: before }));
  }
}
