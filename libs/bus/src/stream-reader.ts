import { type ApiError, JetStreamApiCodes, JetStreamApiError, type JsMsg, type StreamInfo } from "@nats-io/jetstream";
import { type Msg, type MsgHdrs, MsgHdrsImpl } from "@nats-io/transport-node";
import { type Connection, NATS_TIMEOUT_MS } from "./connection.ts";
import { unavailable, viaNats } from "./failures.ts";
import { ifLed } from "./leader-info.ts";

export interface Stored {
  subject: string;
  seq: number;
  time: Date;
  headers: MsgHdrs | undefined;
  data: Uint8Array;
}

interface Got {
  error?: ApiError;
  message: { subject: string; seq: number; time: string; hdrs?: string; data?: string };
}

/** A stream sequence, or the time of storing. */
export type Position = number | Date;

const BATCH_BYTES = 2 * 1024 * 1024;
/** How far a service's clock may run ahead of the clock of NATS. */
const CLOCK_SKEW_MS = 30_000;

/** The client's own `time` goes through a float, and can be a millisecond later than what a read gives. */
export const storedOf = ({ subject, seq, timestampNanos, headers, data }: JsMsg): Stored => ({
  subject,
  seq,
  time: new Date(Number(timestampNanos / 1_000_000n)),
  headers,
  data,
});

const startAt = (from: Position) => (typeof from === "number" ? { seq: from } : { start_time: from.toISOString() });

/** Reads a stream without a consumer. Only its leader is trusted to say that there is nothing more. */
export class StreamReader {
  constructor(
    private readonly connection: Connection,
    readonly name: string,
  ) {}

  at(seq: number): Promise<Stored | undefined> {
    return this.#fromLeader({ seq });
  }

  last(filter: string): Promise<Stored | undefined> {
    return this.#fromLeader({ last_by_subj: filter });
  }

  next(filter: string, from: Position): Promise<Stored | undefined> {
    return this.#fromLeader({ next_by_subj: filter, ...startAt(from) });
  }

  async lastSeq(): Promise<number> {
    const info = await viaNats(() => this.connection.requests.api<StreamInfo>(`$JS.API.STREAM.INFO.${this.name}`, ""));
    return ifLed(info).state.last_seq;
  }

  /** The subjects on `filter` that hold a message. */
  async subjects(filter: string): Promise<string[]> {
    const { state } = await viaNats(() => this.connection.jsm.streams.info(this.name, { subjects_filter: filter }));
    return Object.keys(state.subjects ?? {});
  }

  /** Every message on `filter` from a position to the end, in order. */
  async *scan(filter: string, from: Position, batch = 256): AsyncGenerator<Stored> {
    for (let position = from; ; ) {
      const messages = await this.#fromAnyReplica(filter, position, batch);
      const last = messages.at(-1) ?? (await this.next(filter, position));
      if (!last) return;
      yield* messages.length > 0 ? messages : [last];
      position = last.seq + 1;
    }
  }

  /** Finds a message that cannot have been stored before `since`, long after dedup has forgotten it. */
  async find(filter: string, msgId: string, since: string): Promise<Stored | undefined> {
    const start = new Date(since);
    const matches = ({ headers }: Stored) => headers?.get("Nats-Msg-Id") === msgId;
    for await (const message of this.scan(filter, start, 32)) if (matches(message)) return message;
    for await (const message of this.scan(filter, new Date(start.getTime() - CLOCK_SKEW_MS))) {
      if (matches(message)) return message;
      if (message.time > start) break;
    }
    return undefined;
  }

  // The client's own `getMessage` builds an error to say that there is nothing, which every new question would pay for.
  async #fromLeader(query: object): Promise<Stored | undefined> {
    const get = `$JS.API.STREAM.MSG.GET.${this.name}`;
    const { error, message } = await viaNats(async () =>
      (await this.connection.requests.send(get, JSON.stringify(query))).json<Got>(),
    );
    if (error?.err_code === JetStreamApiCodes.NoMessageFound) return undefined;
    if (error) throw unavailable(new JetStreamApiError(error));
    const { subject, seq, time, hdrs, data = "" } = message;
    const headers = hdrs ? MsgHdrsImpl.decode(Buffer.from(hdrs, "base64")) : undefined;
    return { subject, seq, time: new Date(time), headers, data: Buffer.from(data, "base64") };
  }

  // The client's own `getBatch` leaves its subscription open. A batch that is cut short is still a correct start.
  async #fromAnyReplica(filter: string, from: Position, batch: number): Promise<Stored[]> {
    const query = JSON.stringify({ next_by_subj: filter, ...startAt(from), batch, max_bytes: BATCH_BYTES });
    const messages: Stored[] = [];
    try {
      const options = { strategy: "count", maxMessages: batch + 1, maxWait: NATS_TIMEOUT_MS } as const;
      const replies = await this.connection.nats.requestMany(`$JS.API.DIRECT.GET.${this.name}`, query, options);
      for await (const reply of replies) {
        // A status ends the batch. An empty body does not, since a marker has one too.
        if (reply.headers?.code) break;
        // Each names the one before it. What a reconnect has dropped must not pass for a gap in the stream.
        if (Number(reply.headers?.last("Nats-Last-Sequence")) !== (messages.at(-1)?.seq ?? 0)) break;
        messages.push(fromDirect(reply));
      }
    } catch {
      // The leader is asked next, and its failure is the one to report.
    }
    return messages;
  }
}

const fromDirect = ({ headers, data }: Msg): Stored => ({
  subject: headers?.last("Nats-Subject") ?? "",
  seq: Number(headers?.last("Nats-Sequence")),
  time: new Date(headers?.last("Nats-Time-Stamp") ?? 0),
  headers,
  data,
});
