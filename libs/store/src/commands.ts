import { randomUUID } from "node:crypto";
import { type Connection, infoFromLeader, unavailable, viaNats } from "@handraise/bus";
import {
  type Caller,
  type Command,
  type CommandType,
  type ErrorBody,
  HandraiseError,
  type Instant,
  keyOf,
  type Reply,
  stableId,
} from "@handraise/contracts";
import { headers, NoRespondersError } from "@nats-io/transport-node";
import { part, readerOf } from "./part.ts";
import { STREAMS } from "./topology.ts";

/** Subscribed with the wildcard: a push consumer, which an agent may make, can only be aimed at a literal subject. */
export const CALLS = "handraise.v1.call.*";
export const DUE_TIMERS = "handraise.v1.timer.due";
/** For each queue, the subjects on which something can come that ends a question. */
export const ENDINGS_COME_ON = {
  requests: ["handraise.v1.agent.*.*.cancel", "handraise.v1.agent.*.*.task"],
  decisions: STREAMS.decisions.subjects,
  commands: STREAMS.commands.subjects,
};
const REQUEST_QUEUES = [STREAMS.requests.name, STREAMS.commands.name];
const AFTER_AN_ENDING = ["stale", "decision_conflict"];

export interface Origin {
  namespace: string;
  caller: Caller;
  traceparent?: string;
}

export const newCommand = <Body>(type: CommandType<Body>, origin: Origin, body: Body): Command<Body> => ({
  v: type.format(body),
  id: randomUUID(),
  type: type.name,
  namespace: origin.namespace,
  caller: origin.caller,
  traceparent: origin.traceparent,
  body,
});

function refuseOnlyIfEnded(error: unknown): never {
  if (error instanceof HandraiseError && AFTER_AN_ENDING.includes(error.code)) throw error;
  throw unavailable("an intervention replica did not answer");
}

/** How the other services reach the intervention service. */
export class Commands {
  /** Set while an intervention service runs in this process, as under `handraise up`. Calls then skip NATS. */
  local: ((command: Command) => Promise<Reply>) | undefined;

  constructor(private readonly connection: Connection) {}

  /**
   * Hands a command to a live replica, or else queues it and answers 202. A refusal is thrown.
   * `beforeQueueing` may answer or refuse from what is already stored. But a replica that got the command and was
   * silent may yet apply it, so then only a refusal that an ending has made permanent is passed on.
   */
  async send(command: Command, beforeQueueing?: () => Promise<Reply | undefined>): Promise<Reply> {
    let reply: Reply | "nobody" | "silent" | undefined = await this.#call(command);
    if (reply === "nobody") reply = await beforeQueueing?.();
    else if (reply === "silent") reply = await beforeQueueing?.().catch(refuseOnlyIfEnded);
    reply ??= await this.queue(command);
    if (reply.status >= 400) throw HandraiseError.from(reply.body as ErrorBody);
    return reply;
  }

  async queue(command: Command): Promise<Reply> {
    const subject = `handraise.v1.command.${keyOf(command.namespace)}.${stableId(command.caller)}`;
    await viaNats(() => this.connection.js.publish(subject, JSON.stringify(command), { msgID: command.id }));
    return { status: 202, body: { queued: true } };
  }

  /** Whether a queue through which requests come holds anything. */
  async anyQueued(): Promise<boolean> {
    const queues = await Promise.all(REQUEST_QUEUES.map((name) => infoFromLeader(this.connection.jsm, name)));
    return queues.some(({ state }) => state.messages > 0);
  }

  /** Has NATS queue a command at a time, however far off. Scheduling the same command id again replaces it. */
  async schedule(command: Command, at: Instant): Promise<void> {
    const schedule = headers();
    schedule.set("Nats-Schedule", `@at ${at}`);
    schedule.set("Nats-Schedule-Target", DUE_TIMERS);
    const subject = `handraise.v1.timer.set.${keyOf(command.id)}`;
    await viaNats(() => this.connection.js.publish(subject, JSON.stringify(command), { headers: schedule }));
  }

  async #call(command: Command): Promise<Reply | "nobody" | "silent"> {
    if (!this.connection.connected) throw unavailable("not connected");
    if (this.local) return this.local(JSON.parse(JSON.stringify(command)));
    const subject = CALLS.replace("*", command.type);
    // A replica that timed out may still apply it. The queued copy has the same id, so only one of them counts.
    return this.connection.requests.send(subject, JSON.stringify(command)).then(
      (answer) => answer.json<Reply>(),
      (error) => (error instanceof NoRespondersError ? "nobody" : "silent"),
    );
  }
}

export const commands = part({
  open: ({ connection }) => new Commands(connection),
  reading: [],
  writes: [CALLS, ...STREAMS.commands.subjects, ...REQUEST_QUEUES.map((name) => `$JS.API.STREAM.INFO.${name}`)],
});

/** The other end: the work queues in which commands wait for the intervention service. */
export const queues = part({
  open: (bus) => ({
    requests: readerOf(bus, STREAMS.requests),
    decisions: readerOf(bus, STREAMS.decisions),
    commands: readerOf(bus, STREAMS.commands),
    timers: readerOf(bus, STREAMS.timers),
  }),
  reading: [],
  streams: [STREAMS.requests, STREAMS.decisions, STREAMS.commands, STREAMS.timers].map(({ name }) => name),
  writes: STREAMS.timers.subjects,
});
