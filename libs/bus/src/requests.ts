import { type ApiError, JetStreamApiError } from "@nats-io/jetstream";
import {
  createInbox,
  headers,
  type Msg,
  type MsgHdrs,
  type NatsConnection,
  NoRespondersError,
  nuid,
  PermissionViolationError,
} from "@nats-io/transport-node";

const NO_RESPONDERS = 503;

export interface Write {
  subject: string;
  text: string;
  /** Its headers. */
  fields: Record<string, string | number | undefined>;
  witness?: Witness;
}

/**
 * Another client that is to learn of a write at the same moment as its writer. On a new subject under `inbox` it gets
 * `text`, which says what is being written, and then NATS's own answer to the write.
 */
export interface Witness {
  inbox: string;
  text: string;
}

function headersOf(fields: Write["fields"]): MsgHdrs {
  const marks = headers();
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) marks.set(name, String(value));
  return marks;
}

interface Pending {
  subject: string;
  resolve(answer: Msg): void;
  reject(error: unknown): void;
  timer: NodeJS.Timeout;
}

/**
 * Request and reply for the calls that every command makes. The client's own `request` makes an error object for each
 * call that succeeds, and a socket write for nearly each. Here the calls of one turn of the event loop share a write.
 */
export class Requests {
  readonly #inbox: string;
  readonly #pending = new Map<string, Pending>();
  #unsent: { publish(): void; fail(error: unknown): void }[] = [];
  #count = 0;
  readonly #name = nuid.next();
  /** Until NATS says that this user may not. */
  #mayShareInboxes = true;

  constructor(
    private readonly nats: NatsConnection,
    inboxPrefix: string,
    private readonly timeoutMs: number,
  ) {
    this.#inbox = createInbox(inboxPrefix);
    nats.subscribe(`${this.#inbox}.*`, { callback: (error, answer) => void (error || this.#answered(answer)) });
    void nats.closed().then(() => {
      for (const reply of this.#pending.keys()) this.#take(reply)?.reject(new Error("connection closed"));
    });
  }

  send(subject: string, text: string, marks?: MsgHdrs, witness?: Witness): Promise<Msg> {
    const witnessed = witness !== undefined && this.#mayShareInboxes;
    const reply = `${witnessed ? `${witness.inbox}.${this.#name}` : `${this.#inbox}.`}${++this.#count}`;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.#take(reply)?.reject(new Error("timeout")), this.timeoutMs);
      this.#pending.set(reply, { subject, resolve, reject, timer });
      const publish = () => {
        if (witnessed) this.#share(reply, witness.text);
        this.nats.publish(subject, Buffer.from(text), { reply, headers: marks });
      };
      this.#soon(publish, (error) => this.#take(reply)?.reject(error));
    });
  }

  /** Publishes with no answer, in the same socket write as this turn's calls. */
  tell(subject: string, text: string): Promise<void> {
    return new Promise((sent, fail) => this.#soon(() => sent(this.nats.publish(subject, Buffer.from(text))), fail));
  }

  /** Publishes to a stream, and resolves with the message's sequence there. */
  async store(subject: string, text: string, fields: Write["fields"], witness?: Witness): Promise<number> {
    return (await this.api<{ seq: number }>(subject, text, headersOf(fields), witness)).seq;
  }

  /**
   * Stores up to 1,000 messages in one stream, all or none, for the price of a few synced writes. Resolves with the
   * sequence of the first; the others follow it. The stream needs `allow_atomic`.
   */
  async storeTogether(writes: Write[]): Promise<number> {
    const batch = nuid.next();
    const marked = writes.map(({ subject, text, fields }, index) => ({
      subject,
      text,
      fields: { ...fields, "Nats-Batch-Id": batch, "Nats-Batch-Sequence": index + 1 },
    }));
    const last = marked.pop() as Write;
    // If one of these is lost or refused, the server refuses the last.
    for (const { subject, text, fields } of marked)
      this.#soon(() => this.nats.publish(subject, Buffer.from(text), { headers: headersOf(fields) }));
    return (await this.store(last.subject, last.text, { ...last.fields, "Nats-Batch-Commit": 1 })) - marked.length;
  }

  async api<T>(subject: string, text: string, marks?: MsgHdrs, witness?: Witness): Promise<T> {
    const answer = JSON.parse((await this.send(subject, text, marks, witness)).string()) as T & { error?: ApiError };
    if (answer.error) throw new JetStreamApiError(answer.error);
    return answer;
  }

  /** Sends the witness its text, and then listens for the answer where the witness does. */
  #share(reply: string, text: string): void {
    this.nats.publish(reply, Buffer.from(text));
    const callback = (error: Error | null, answer: Msg) => {
      if (!error) return this.#answered(answer);
      if (error instanceof PermissionViolationError) this.#mayShareInboxes = false;
      this.#take(reply)?.reject(error);
    };
    this.nats.subscribe(reply, { max: 1, timeout: this.timeoutMs, callback });
  }

  #soon(publish: () => void, fail = (_error: unknown) => {}): void {
    if (this.#unsent.push({ publish, fail }) === 1) setImmediate(() => this.#flush());
  }

  #flush(): void {
    const unsent = this.#unsent;
    this.#unsent = [];
    for (const { publish, fail } of unsent) {
      try {
        publish();
      } catch (error) {
        fail(error);
      }
    }
  }

  #answered(answer: Msg): void {
    const pending = this.#take(answer.subject);
    if (answer.data.length > 0 || answer.headers?.code !== NO_RESPONDERS) pending?.resolve(answer);
    else pending?.reject(new NoRespondersError(pending.subject));
  }

  #take(reply: string): Pending | undefined {
    const pending = this.#pending.get(reply);
    this.#pending.delete(reply);
    clearTimeout(pending?.timer);
    return pending;
  }
}
