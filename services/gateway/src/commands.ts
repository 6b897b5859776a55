import { randomUUID } from "node:crypto";
import { unavailable } from "@handraise/bus";
import {
  actingAgent,
  asClaimed,
  type CommandType,
  commands,
  type Decision,
  HandraiseError,
  type Intervention,
  type InterventionRecord,
  instant,
  isOpen,
  keyOf,
  type Reply,
  type Request,
  redact,
  sanitizeRequest,
} from "@handraise/contracts";
import { type Cause, cancel, isOwnWork, report, type Verdict, visible } from "@handraise/decider";
import { decideUnder, PolicyBook } from "@handraise/decider/policies";
import { newCommand, type Origin } from "@handraise/store";
import type { FastifyReply } from "fastify";
import type { Gateway } from "./gateway.ts";

const OVERDUE = "The deadline has passed, and no intervention replica can say yet how it ended. It is safe to repeat.";

/** The intervention, or word that the command is stored and will be applied later. */
export type Answer<Extra = object> = Reply<({ intervention: Intervention } & Extra) | { queued: true }>;

export const respond = (reply: FastifyReply, { status, body }: Reply) => reply.code(status).send(body);

export const send = <Body>({ bus }: Gateway, origin: Origin, type: CommandType<Body>, body: Body): Promise<Reply> =>
  bus.commands.send(newCommand(type, origin, body));

/** The answer of a live replica. The command is refused rather than left to happen at some later time. */
export const sendLive = <Body>({ bus }: Gateway, origin: Origin, type: CommandType<Body>, body: Body): Promise<Reply> =>
  bus.commands.send(newCommand(type, origin, body), () =>
    Promise.reject(unavailable("no intervention replica answered")),
  );

/** The same, for a route that answers in its own way. */
export const resultOf = async <Result, Body>(gateway: Gateway, origin: Origin, type: CommandType<Body>, body: Body) =>
  (await sendLive(gateway, origin, type, body)).body as Result;

export async function readVisible({ bus }: Gateway, { namespace, caller }: Origin, id: string) {
  return visible(await bus.interventions.read(keyOf(namespace, id)), id, caller);
}

export async function ask(gateway: Gateway, origin: Origin, body: Request): Promise<Answer & { id: string }> {
  const agentId = actingAgent(origin.caller, body.agentId);
  const request = sanitizeRequest({ ...asClaimed(body), agentId }, `intr:${randomUUID()}`);
  return { ...((await send(gateway, origin, commands.request, request)) as Answer), id: request.id };
}

export function sendDecision(gateway: Gateway, origin: Origin, id: string, given: Decision) {
  const decision = { ...given, reason: redact(given.reason) };
  return sendOrForesee(gateway, origin, commands.decide, { ...decision, id }, (current, cause) => {
    const verdict = decideUnder(() => new PolicyBook(), current, decision, cause);
    return { verdict, repeated: !isOwnWork(verdict.record, cause) };
  }) as Promise<Answer<{ repeated: boolean }>>;
}

export function sendCancel(gateway: Gateway, origin: Origin, id: string, reason: string | null | undefined) {
  return sendOrForesee(gateway, origin, commands.cancel, { id, reason: redact(reason) }, (current, cause) => ({
    verdict: cancel(current, reason, cause),
  })) as Promise<Answer>;
}

/**
 * A queued command's refusal would reach nobody. So when no replica answers, the decider runs here first, without
 * writing, and only a command that would change the record is queued.
 */
function sendOrForesee<Body extends { id: string }>(
  gateway: Gateway,
  origin: Origin,
  type: CommandType<Body>,
  body: Body,
  foresee: (current: InterventionRecord, cause: Cause) => { verdict: Verdict },
): Promise<Reply> {
  const command = newCommand(type, origin, body);
  return gateway.bus.commands.send(command, async () => {
    // The request may be in a queue, and must not come back open after its withdrawal. The queues are looked at
    // first, because a request leaves them only once its record is there.
    const mayBeQueued = type.name === commands.cancel.name && (await gateway.bus.commands.anyQueued());
    const stored = await gateway.bus.interventions.read(keyOf(origin.namespace, body.id));
    if (!stored && mayBeQueued) return undefined;
    const current = visible(stored, body.id, origin.caller);
    const { verdict, ...extra } = foresee(current, { ...origin, id: command.id, at: instant() });
    // Only a stored expiry counts: a decision that was sent or queued in time, this one too, may yet win.
    if (isOpen(current) && verdict.record.status === "expired") throw new HandraiseError("unavailable", OVERDUE);
    const answer = report({ ...verdict, record: current }, origin.caller);
    return verdict.record === current ? { status: 200, body: { ...answer, ...extra } } : undefined;
  });
}
