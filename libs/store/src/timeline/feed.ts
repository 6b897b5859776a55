import { EventEmitter } from "node:events";
import { type Connection, Follower, StreamReader } from "@handraise/bus";
import type { JsMsg } from "@nats-io/jetstream";
import { STREAMS } from "../topology.ts";
import { type Batch, batchOf, type Log, TIMELINES } from "./log.ts";

/** Clients reconnect, so the consumer outlives the last of them for a moment. */
const LINGER_MS = 10_000;
/** A reader that falls further behind catches up from the store. */
const MAX_UNREAD = 32;
const PREFIX_TOKENS = TIMELINES.split(".").length + 3;

/** The news of every log, through one consumer that exists only while somebody listens. */
export class Feed {
  readonly #logs = new EventEmitter().setMaxListeners(0);
  #listeners = 0;
  #running: { stop: AbortController; started: Promise<unknown> } | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(private readonly connection: Connection) {
    void connection.nats.closed().then(() => this.#stop());
  }

  /**
   * Every event after `after` once and in order, first those that are stored and then those that come.
   * `ended` is given only when the reader has all that is stored.
   */
  async *tail(log: Log, after: number, signal: AbortSignal): AsyncGenerator<Pick<Batch, "events" | "ended" | "last">> {
    const unread: Batch[] = [];
    let wake = () => {};
    const abort = () => wake();
    const hear = (batch: Batch) => {
      if (unread.push(batch) > MAX_UNREAD) unread.shift();
      wake();
    };
    signal.addEventListener("abort", abort);
    this.#logs.on(log.prefix, hear);
    this.#listeners++;
    clearTimeout(this.#idle);
    try {
      await this.#start();
      let cursor = after;
      for (let batch: Batch | undefined = await log.head(); !signal.aborted; batch = unread.shift()) {
        if (!batch) {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
          continue;
        }
        for await (const { events, last } of log.batches(cursor, batch.last - batch.events.length)) {
          yield { events: events.filter(({ seq }) => seq > cursor), last };
          cursor = last;
        }
        yield { events: batch.events.filter(({ seq }) => seq > cursor), last: batch.last, ended: batch.ended };
        cursor = Math.max(cursor, batch.last);
      }
    } finally {
      signal.removeEventListener("abort", abort);
      this.#logs.off(log.prefix, hear);
      if (--this.#listeners === 0) this.#idle = setTimeout(() => this.#stop(), LINGER_MS).unref();
    }
  }

  #start(): Promise<unknown> {
    if (this.#running) return this.#running.started;
    const stop = new AbortController();
    const stream = new StreamReader(this.connection, STREAMS.timeline.name);
    const receive = (message: JsMsg) => {
      const prefix = message.subject.split(".", PREFIX_TOKENS).join(".");
      if (this.#logs.listenerCount(prefix) > 0) this.#logs.emit(prefix, batchOf(message));
    };
    const started = stream
      .lastSeq()
      .then((position) => new Follower(this.connection, stream, `${TIMELINES}.>`, receive, stop.signal, position));
    started.catch(() => this.#stop());
    this.#running = { stop, started };
    return started;
  }

  #stop(): void {
    this.#running?.stop.abort();
    this.#running = undefined;
  }
}
