import { type Instant, instant, keyOf, stableId } from "@handraise/contracts";
import { headers } from "@nats-io/transport-node";
import type { Bus } from "./bus.ts";
import { viaNats } from "./failures.ts";
import { readStored } from "./format.ts";
import { type Stored, StreamReader } from "./stream-reader.ts";
import type { Worker } from "./worker.ts";

/** A piece of work as it is stored. */
export interface Queued<Body> {
  v: 1;
  id: string;
  queuedAt: Instant;
  /** How often it has been parked. */
  failures: number;
  body: Body;
}

/** Resolves with the milliseconds until the next attempt, or with nothing when the work is over. */
export type Attempt<Body> = (work: Queued<Body>) => Promise<number | undefined>;

/**
 * Work that is attempted until it is over, by any replica and through restarts.
 *
 * A message that is nak'd keeps its place among the consumer's pending ones, so enough failures would stall the rest.
 * Here a failure is parked as a message schedule, where it holds nothing. First attempts and retries have a consumer
 * each, so that no number of old failures takes room from new work.
 */
export class RetryQueue<Body> {
  constructor(
    private readonly bus: Bus,
    /** A work queue that allows schedules, and the start of its subjects. */
    private readonly home: { stream: string; prefix: string },
    /** Letters, digits and dashes. */
    readonly name: string,
  ) {}

  /**
   * An id that was added within the dedup window is not added again. Work may be attempted twice all the same.
   * Work that has a `sender` stands in that sender's line, and the lines take turns.
   */
  async add(id: string, body: Body, sender?: string): Promise<void> {
    const work: Queued<Body> = { v: 1, id, queuedAt: instant(), failures: 0, body };
    const subject = this.#subject(sender === undefined ? "new" : `line.${stableId(sender)}`);
    const options = { msgID: keyOf(this.name, id) };
    await viaNats(() => this.bus.connection.js.publish(subject, JSON.stringify(work), options));
  }

  /** For work that may be asked for again and again. Copies that wait under one id become one. */
  async repeat(id: string, body: Body, waitMs = 0): Promise<void> {
    const work: Queued<Body> = { v: 1, id, queuedAt: instant(), failures: 0, body };
    if (waitMs > 0) await this.#park(work, waitMs);
    else await viaNats(() => this.bus.connection.js.publish(this.#subject("new"), JSON.stringify(work)));
  }

  /** `atOnce` bounds the first attempts in hand on all replicas together, and the retries likewise. */
  async work(atOnce: number, attempt: Attempt<Body>, { inLines = false } = {}): Promise<Worker> {
    const handle = async (message: { data: Uint8Array }) => {
      const work = readStored<Queued<Body>>(message);
      const waitMs = await attempt(work);
      if (waitMs !== undefined) await this.#park({ ...work, failures: work.failures + 1 }, waitMs);
    };
    const job = (name: string, stage: string) => ({
      stream: this.home.stream,
      name: `${this.name}-${name}`,
      filter: this.#subject(stage),
    });
    const workers = await Promise.all([
      ...["new", "due"].map((stage) => this.bus.work({ ...job(stage, stage), maxPending: atOnce, handle })),
      // The one message in hand is what keeps the other replicas from making a round at the same time.
      ...(inLines
        ? [
            this.bus.work({
              ...job("lines", "line.*"),
              maxPending: 1,
              handle: ({ seq }) => this.#round(seq, atOnce, handle),
            }),
          ]
        : []),
    ]);
    return { stop: async () => void (await Promise.all(workers.map((worker) => worker.stop()))) };
  }

  /** Attempts the first few of each line. The message in hand is the oldest of all, and so among them. */
  async #round(inHand: number, atOnce: number, handle: (message: Stored) => Promise<void>): Promise<void> {
    const { connection } = this.bus;
    const stream = new StreamReader(connection, this.home.stream);
    const lines = await stream.subjects(this.#subject("line.*"));
    const due: Stored[] = [];
    for (const line of lines) {
      let left = Math.ceil(atOnce / lines.length);
      // From the leader, since a replica may still have what the last round removed.
      for (
        let next = await stream.next(line, 1);
        next;
        next = --left > 0 ? await stream.next(line, next.seq + 1) : undefined
      )
        due.push(next);
    }
    const takeNext = async (): Promise<void> => {
      for (let message = due.shift(); message; message = due.shift()) {
        const { seq } = message;
        await handle(message);
        if (seq !== inHand) await viaNats(() => connection.jsm.streams.deleteMessage(stream.name, seq, false));
      }
    };
    const failed = (await Promise.allSettled(Array.from({ length: atOnce }, takeNext))).find(
      ({ status }) => status === "rejected",
    );
    if (failed) throw (failed as PromiseRejectedResult).reason;
  }

  // One subject per id, so that two copies of one piece of work become one again here.
  async #park(work: Queued<Body>, waitMs: number): Promise<void> {
    const schedule = headers();
    schedule.set("Nats-Schedule", `@at ${instant(Date.now() + waitMs)}`);
    schedule.set("Nats-Schedule-Target", this.#subject("due"));
    const text = JSON.stringify(work);
    const subject = this.#subject(`parked.${keyOf(work.id)}`);
    await viaNats(() => this.bus.connection.js.publish(subject, text, { headers: schedule }));
  }

  #subject(stage: string): string {
    return `${this.home.prefix}.${this.name}.${stage}`;
  }
}
