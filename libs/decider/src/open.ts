import {
  actingAgent,
  formatFor,
  HandraiseError,
  type InterventionRecord,
  instant,
  isOpen,
  mayActFor,
  type Policy,
  type SanitizedRequest,
  stableId,
} from "@handraise/contracts";
import { needsAnswer } from "@handraise/contracts/words";
import { checkConstraints } from "./constraints.ts";
import { expireIfOverdue } from "./ending.ts";
import { checkForm } from "./form.ts";
import { firstDifference } from "./repeat.ts";
import { reviewFor } from "./review.ts";
import { type Cause, refuse, type Verdict } from "./verdict.ts";

/** Opens an intervention, or finds the one that the same request opened before. */
export function open(
  current: InterventionRecord | undefined,
  request: SanitizedRequest,
  cause: Cause,
  policies: Omit<Policy, "namespace">[] = [],
): Verdict {
  const asked = recordFor(request, cause);
  if (!current) {
    if (asked.constraints) (asked.kind === "form" ? checkForm : checkConstraints)(asked.constraints);
    return { record: expireIfOverdue({ ...asked, review: reviewFor(request, policies, cause.at) }, cause) };
  }
  const difference = firstDifference(current, asked, request);
  // One that is overdue is left to its timer, which first lets the decisions through that were stored in time.
  if (!difference) return { record: tightened(current, asked) };

  const message = `The id ${JSON.stringify(asked.id)} is taken by a request with ${difference}.`;
  // Thrown, not returned, so that the answer does not show another agent's record.
  if (!mayActFor(cause.caller, current.agentId)) throw new HandraiseError("request_conflict", message);
  return refuse(current, "request_conflict", message);
}

/** A caller that cannot pass an edit on may find a question that was asked without saying so. */
const tightened = (current: InterventionRecord, { editable }: InterventionRecord): InterventionRecord =>
  editable === false && current.editable !== false && isOpen(current) ? { ...current, v: 2, editable } : current;

function recordFor(request: SanitizedRequest, cause: Cause): InterventionRecord {
  const { id, kind = "confirm", resume = { via: "nats" }, ttlMs, expiresAt } = request;
  const agentId = actingAgent(cause.caller, request.agentId);
  const deadline = ttlMs ? Date.parse(cause.at) + ttlMs : expiresAt;
  const restrictions = {
    editable: request.editable === false ? (false as const) : undefined,
    requestedBy: request.requestedBy,
  };
  return {
    v: request.call ? 2 : formatFor({ ...restrictions, kind }),
    id,
    namespace: cause.namespace,
    agentId,
    agentName: request.agentName ?? agentId,
    taskId: request.taskId ?? null,
    sessionId: request.sessionId ?? (resume.via === "livekit" ? resume.room : null),
    gateId: request.gateId ?? null,
    question: request.question,
    context: request.context ?? null,
    kind,
    choices: request.choices ?? null,
    constraints: request.constraints ?? null,
    type: request.type ?? (needsAnswer(kind) ? "clarification" : "approval_needed"),
    priority: request.priority ?? "medium",
    operation: request.operation ?? null,
    view: request.view,
    hidden: request.hidden,
    ...restrictions,
    guarded: request.call ? true : undefined,
    onDeny: request.onDeny ?? (resume.via === "livekit" ? "fail" : "continue"),
    status: "pending",
    createdAt: cause.at,
    updatedAt: cause.at,
    resolvedAt: null,
    expiresAt: deadline === undefined ? null : instant(deadline),
    decision: null,
    reason: null,
    private: {
      uid: stableId(cause.namespace, id, cause.id),
      resume,
      resumePayload: request.resumePayload ?? null,
      interaction: request.interaction,
      openedBy: cause.id,
      traceparent: cause.traceparent,
      wake: cause.wake,
      event: request.event,
      call: request.call,
    },
  };
}
