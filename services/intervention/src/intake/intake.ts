import { randomUUID } from "node:crypto";
import { InFlight, readStored, type Stored, type StreamReader, unavailable, type Worker } from "@handraise/bus";
import {
  type Command,
  type ErrorBody,
  HandraiseError,
  type Instant,
  instant,
  isInbox,
  type Reply,
} from "@handraise/contracts";
import type { Running } from "@handraise/runtime";
import { CALLS, DUE_TIMERS } from "@handraise/store";
import type { Msg } from "@nats-io/transport-node";
import { replyOf } from "../commit/handler.ts";
import type { Context } from "../uses.ts";
import { backlogCleared } from "./backlog.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { inOrder } from "./in-order.ts";
import { commandFrom, queuedCommandFrom, rejectionSubject, replyInbox } from "./plain-nats.ts";

const NAME = "intervention";

/** Every way in which a command reaches this service. */
export async function startIntake({ bus, log }: Context, dispatcher: Dispatcher): Promise<Running> {
  const { nats } = bus.connection;
  const { requests, decisions, commands, timers } = bus.queues;
  const inFlight = new InFlight();

  /** `others` are the queues in which the request that this command refers to may still be waiting. */
  async function apply(read: () => Command, at: Instant, queued: boolean, others: StreamReader[]): Promise<Reply> {
    try {
      const command = read();
      if (!queued && command.type === "event") await outageOver;
      const reply = await dispatcher.apply(command, at, { queued });
      if (reply.status !== 404 || others.length === 0) return reply;
      const cleared = await backlogCleared(others, at, 1000);
      const second = await dispatcher.apply(command, at, { queued });
      // While its request may yet come, an accepted command stays queued, and a withdrawal is to be sent again.
      const mustLand = queued || command.type === "cancel";
      if (mustLand && !cleared && second.status === 404) throw unavailable("its request may still be queued");
      return second;
    } catch (error) {
      if (!(error instanceof HandraiseError) || (queued && error.code === "unavailable")) throw error;
      return replyOf(error);
    }
  }

  const fromClient = (others: StreamReader[]) => async (message: Stored) => {
    const { status, body } = await apply(() => queuedCommandFrom(message), instant(message.time), true, others);
    const inbox = replyInbox(message);
    if (inbox) return nats.publish(inbox, JSON.stringify(body));
    if (status < 400) return;
    const { error, retryAfterMs } = body as ErrorBody;
    nats.publish(rejectionSubject(message), JSON.stringify({ error, retryAfterMs, subject: message.subject }));
  };

  const fromService = (others: StreamReader[]) => async (message: { data: Uint8Array; time: Date }) => {
    const command = readStored<Command>(message);
    const { status, body } = await apply(() => command, instant(message.time), true, others);
    if (status < 400) return;
    log.info(
      { type: command.type, command: command.id, code: (body as ErrorBody).error.code },
      "queued command refused",
    );
  };

  const ordered = (
    queue: StreamReader,
    senderOf: (subject: string) => string,
    start: (message: Stored) => Promise<void>,
  ) => bus.work({ stream: queue.name, name: NAME, handle: inOrder(queue, senderOf, start) });

  const workers: Worker[] = await Promise.all([
    ordered(requests, (subject) => subject.replace(/[^.]+$/, "*"), fromClient([])),
    ordered(decisions, (subject) => subject, fromClient([requests])),
    ordered(commands, (subject) => subject, fromService([requests])),
    bus.work({ stream: timers.name, name: NAME, filter: DUE_TIMERS, handle: fromService([]) }),
  ]);

  // A worker's next event must not overtake those that it queued while no replica was running.
  const outageOver = backlogCleared([requests, commands], instant(), 10_000).catch(() => {});

  const serve = (subject: string, answer: (message: Msg) => Promise<void>) =>
    nats.subscribe(subject, {
      queue: NAME,
      callback: (error, message) => {
        const work = error ? Promise.reject(error) : answer(message);
        inFlight.add(work.catch((err) => log.warn({ err }, "a call could not be answered")));
      },
    });

  const applyNow = (read: () => Command) => apply(read, instant(), false, [requests, commands]);
  bus.commands.local = (command) => applyNow(() => command);

  const answer = (inbox: string, body: unknown) => bus.connection.requests.tell(inbox, JSON.stringify(body));
  const subscriptions = [
    serve(CALLS, async (message) => {
      await answer(message.reply ?? "", await applyNow(() => readStored<Command>(message)));
    }),
    serve("handraise.v1.direct.*.*.*", async ({ subject, headers, data, reply = "" }) => {
      // `_R_.` is the server's stand-in for an inbox in another account, and no client can name it.
      if (!isInbox(reply) && !reply.startsWith("_R_.")) return;
      const read = () => commandFrom({ subject, headers, data }, randomUUID());
      await answer(reply, (await applyNow(read)).body);
    }),
  ];
  await nats.flush().catch(() => {});

  return {
    async stop() {
      bus.commands.local = undefined;
      const leaving = subscriptions.map((each) => (bus.connection.connected ? each.drain() : each.unsubscribe()));
      await Promise.allSettled([...leaving, ...workers.map((worker) => worker.stop())]);
      await inFlight.finished();
    },
  };
}
