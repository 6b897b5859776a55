import { randomUUID } from "node:crypto";
import {
  type Intervention,
  parseBody,
  Request,
  type Resume,
  readBody,
  type SanitizedRequest,
  sanitizeRequest,
} from "@handraise/contracts";
import { calls } from "./calls.ts";
import { STOPPED_WAITING } from "./enforce/authorize.ts";
import { waitForResume } from "./enforce/port.ts";
import { ignoreRefusal } from "./failures.ts";
import { sendable } from "./faithful-json.ts";
import type { Link } from "./link.ts";
import { pause } from "./retry.ts";

// The id is settled here, so that a repeat after an outage cannot ask twice. Going through JSON first makes the
// digest that of what is sent.
export function prepare(
  request: Request,
  agentId: string | undefined,
  fallbackId = `intr:${randomUUID()}`,
): SanitizedRequest {
  const sent = readBody(Buffer.from(sendable({ agentId, ...request })));
  return sanitizeRequest(parseBody(Request, sent), fallbackId);
}

export async function askAndWait(
  link: Link,
  request: SanitizedRequest,
  signal: AbortSignal,
  onAsked?: (intervention: Intervention) => void,
): Promise<Resume> {
  const next = link.transport.expectResume(request.id, signal);
  try {
    const intervention = await submit(link, request, signal);
    if (intervention.result) return intervention.result;
    onAsked?.(intervention);
    return (await next.heard) ?? (await waitForResume(link.transport, request.id, signal, link.reporting));
  } finally {
    next.forget();
  }
}

export function withdraw(link: Link, id: string): void {
  const withdrawing = async () => {
    await link.sendEvenWhileClosing(calls.cancel(id, STOPPED_WAITING));
    await link.sendEvenWhileClosing(calls.ack(id));
  };
  // If it was never stored, or a person decided first, there is nothing to withdraw.
  link.finishBeforeClose(withdrawing().catch(ignoreRefusal()));
}

/** A queued request can still be refused, so it is repeated until the answer says that it was taken. */
async function submit(link: Link, request: SanitizedRequest, signal: AbortSignal): Promise<Intervention> {
  for (let round = 0; ; round++) {
    const answer = await link.keepSending<{ intervention: Intervention }>(calls.request(request), signal);
    if ("intervention" in answer) return answer.intervention;
    await untilApplied(link, request.id, round, signal);
  }
}

/** Each repeat of a queued request is stored too, so they are kept rare: it looks for the record in between. */
async function untilApplied(link: Link, id: string, round: number, signal: AbortSignal): Promise<void> {
  for (let attempt = 0; attempt < 5 * 2 ** Math.min(round, 5); attempt++) {
    await pause(attempt + round, signal);
    if (await link.transport.read(id, signal).catch(() => undefined)) return;
  }
}
