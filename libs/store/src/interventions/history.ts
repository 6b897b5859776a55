import { type Connection, readStored, type Stored, type StreamReader, textOf } from "@handraise/bus";
import { type InterventionRecord, instant } from "@handraise/contracts";
import { LRUCache } from "lru-cache";
import { readerOf } from "../part.ts";
import { STREAMS } from "../topology.ts";
import {
  BATCHES,
  type Batch,
  type Index,
  indexFor,
  LATE,
  LATE_MS,
  RECORDS,
  REVISION,
  type Row,
} from "./history-format.ts";
import { type Change, examiner, fitsEnding, type Selection, type Span, type Step } from "./selection.ts";

const ROWS_AT_ONCE = 128;
/** Rows that lie this close together are read in one sweep, and others one by one. */
const DENSE = 3;
const INDEX_EFFORT = 20;

export type StoredBatch = Batch & { seq: number };
type Seqs = { low: number; high: number };

const withSeq = <T>(message: Stored | undefined) => message && { ...readStored<T>(message), seq: message.seq };

const changeOf = (message: Stored): Change => ({
  key: message.subject.slice(RECORDS.length),
  revision: Number(message.headers?.get(REVISION)),
  record: readStored<InterventionRecord>(message),
  text: textOf(message),
});

/** Reads the interventions that have ended. They lie in the order of the revisions that they had in the bucket. */
export class History {
  readonly stream: StreamReader;
  readonly #probed = new LRUCache<number, StoredBatch>({ max: 10_000 });

  constructor(connection: Connection) {
    this.stream = readerOf({ connection }, STREAMS.history);
  }

  async get(key: string): Promise<Change | undefined> {
    const message = await this.stream.last(RECORDS + key);
    return message && changeOf(message);
  }

  /** The last batch. Whatever has ended, and has a revision up to its `through`, is here. */
  async head(): Promise<StoredBatch | undefined> {
    return withSeq<Batch>(await this.stream.last(BATCHES));
  }

  /** Looks only at what one index lists. A record that has changed again is found here until it is copied anew. */
  async *select(head: StoredBatch, wanted: Selection, span: Span): AsyncGenerator<Step> {
    const seqs = await this.#seqsOf(head, wanted, span);
    if (!seqs) return;
    const examine = examiner(wanted);
    const inOrder = <T>(items: T[]) => (span.order === "asc" ? items : items.toReversed());
    for await (const index of this.#walk(indexFor(wanted), seqs, span.order, head)) {
      const rows = inOrder(index.rows.filter(([revision]) => revision > span.after && revision <= span.upTo));
      const fitting = rows.filter(([, , status, resolvedAt]) => fitsEnding(wanted, { status, resolvedAt }));
      for (let start = 0; start < fitting.length; start += ROWS_AT_ONCE) {
        const messages = await this.#read(inOrder(fitting.slice(start, start + ROWS_AT_ONCE)));
        for (const message of inOrder(messages)) yield examine(changeOf(message));
      }
      const last = rows.at(-1);
      if (last) yield { revision: last[0], effort: INDEX_EFFORT };
    }
  }

  /** The part of the stream that can hold what is wanted, if any can. */
  async #seqsOf(head: StoredBatch, wanted: Selection, { after, upTo }: Span): Promise<Seqs | undefined> {
    const { since = "", until } = wanted;
    const wellAfter = until && instant(Math.min(Date.parse(until), Date.parse(head.latest)) + LATE_MS);
    const [from, to, ended] = await Promise.all([
      after > 0 || since
        ? this.#firstBatch(head, ({ through, latest }) => through > after && latest >= since)
        : { first: 1 },
      upTo < head.through ? this.#firstBatch(head, ({ through }) => through >= upTo) : head,
      wellAfter ? this.#firstBatch(head, ({ latest }) => latest >= wellAfter) : undefined,
    ]);
    if (!from || !to) return undefined;
    if (!ended || ended.seq >= to.seq) return { low: from.first, high: to.seq };
    for await (const { rows } of this.#walk(LATE, { low: ended.seq, high: to.seq }, "desc", head)) {
      const late = rows.findLast(([, , status, resolvedAt]) => fitsEnding(wanted, { status, resolvedAt }));
      if (late) return { low: from.first, high: (await this.#batchAt(late[1]))?.seq ?? to.seq };
    }
    return { low: from.first, high: ended.seq };
  }

  /** Bisects for the first batch that passes a test which all later ones pass too. */
  async #firstBatch(head: StoredBatch, passes: (batch: Batch) => boolean): Promise<StoredBatch | undefined> {
    if (!passes(head)) return undefined;
    let best = head;
    // The steps are powers of two, so that searches meet the same probes.
    for (let step = 2 ** Math.floor(Math.log2(head.seq)), low = 0, failedUpTo = 0; step >= 1; step /= 2) {
      const probe = low + step;
      if (probe >= best.first) continue;
      const batch = probe > failedUpTo ? await this.#batchAt(probe) : undefined;
      if (batch && passes(batch)) best = batch;
      else [low, failedUpTo] = [probe, batch?.seq ?? failedUpTo];
    }
    return best;
  }

  async #batchAt(seq: number): Promise<StoredBatch | undefined> {
    const batch = this.#probed.get(seq) ?? withSeq<Batch>(await this.stream.next(BATCHES, seq));
    if (batch) this.#probed.set(seq, batch);
    return batch;
  }

  async *#walk(subject: string, { low, high }: Seqs, order: Span["order"], head: StoredBatch): AsyncGenerator<Index> {
    const { stream } = this;
    if (order === "asc") {
      for await (const message of stream.scan(subject, low, 4)) {
        if (message.seq > high) return;
        yield readStored<Index>(message);
      }
      return;
    }
    const beyond = high < head.seq ? await stream.next(subject, high + 1) : undefined;
    for (let index = withSeq<Index>(beyond ?? (await stream.last(subject))); index && index.seq >= low; ) {
      if (index.seq <= high) yield index;
      const previous: number = index.previous ?? 0;
      index = previous >= low ? withSeq<Index>(await stream.at(previous)) : undefined;
    }
  }

  /** The messages of rows that ascend. That of a record which has expired, or was copied anew, is gone. */
  async #read(rows: Row[]): Promise<Stored[]> {
    const seqs = rows.map(([, seq]) => seq);
    const [first = 0, last = 0] = [seqs[0], seqs.at(-1)];
    if (seqs.length === 1 || last - first >= DENSE * seqs.length) {
      return (await Promise.all(seqs.map((seq) => this.stream.at(seq)))).flatMap((message) => message ?? []);
    }
    const listed = new Set(seqs);
    const messages: Stored[] = [];
    for await (const message of this.stream.scan(">", first, last - first + 1)) {
      if (listed.has(message.seq)) messages.push(message);
      if (message.seq >= last) break;
    }
    return messages;
  }
}
