import {
  HandraiseError,
  type Intervention,
  type PendingReview,
  type Request,
  type Resume,
  type ReviewPayload,
  stableId,
} from "@handraise/contracts";
import type { Agent } from "../agent.ts";
import type { Effect, Question } from "./entries.ts";
import { GateError } from "./errors.ts";

/** A turn's question, ready to be asked. */
export type ReviewRequest = Request & { id: string; resumePayload: ReviewPayload };

const HAPPENED = "happened";
export const DID_NOT_HAPPEN = "did_not_happen";

/**
 * Derived and never read from the journal, so that no entry can point an effect at another's approval.
 * `start` is 0 for the approval, and otherwise the attempt that is in doubt.
 */
export const interruptIdOf = (journalUid: string, { id, digest }: Effect, start: number): string =>
  `review:${stableId(journalUid, id, digest, start)}`;

export const didItHappen = (name: string): Question => ({
  question: `Did "${name}" happen?`,
  context: "The agent stopped while it was running this. Check the system that it acts on before you answer.",
  kind: "choice",
  choices: [
    { value: HAPPENED, label: "It happened. Do not run it again." },
    { value: DID_NOT_HAPPEN, label: "It did not happen. Run it again." },
  ],
  priority: "high",
});

/** Asks, or finds what was asked. handraise refuses the id if it stands for another operation or other arguments. */
export function put(agent: Agent, request: ReviewRequest): Promise<Intervention> {
  return agent.link.during(undefined, (signal) =>
    agent.link.persist(async () => {
      const { intervention } = await agent.request(request);
      if (intervention) return intervention;
      throw new HandraiseError("unavailable", "The question is stored but not yet applied.");
    }, signal),
  );
}

export const reviewFor = (request: ReviewRequest, { agentId, sessionId, expiresAt }: Intervention): PendingReview => ({
  ...request.resumePayload.review,
  interruptId: request.id,
  agentId,
  sessionId,
  arguments: request.operation?.arguments,
  reason: request.question,
  expiresAt,
});

/** Why an operation that was not approved does not run. */
export function notApproved(name: string, resume: Resume, deadline: string | null): GateError {
  const { interventionId: interruptId, outcome, reason, resolvedAt, decidedBy } = resume;
  if (outcome === "denied") {
    const response = { reason, time: resolvedAt, metadata: { ...resume.metadata, decidedBy } };
    return new GateError("approval_denied", `A reviewer denied "${name}"${reason ? `: ${reason}` : "."}`, {
      interruptId,
      response,
    });
  }
  if (outcome === "expired") {
    const message = `Nobody decided on "${name}" before its deadline.`;
    return new GateError("approval_expired", message, { interruptId, now: resolvedAt, deadline });
  }
  const message = `The review of "${name}" ended as ${outcome}, with no decision.`;
  return new GateError("approval_cancelled", message, { interruptId, outcome, reason });
}
