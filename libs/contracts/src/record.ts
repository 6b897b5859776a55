import type { Caller } from "./caller.ts";
import { hiddenIn } from "./hidden.ts";
import type { Intervention, Resume } from "./intervention.ts";
import { redact } from "./redaction.ts";
import type { Request, ResumeTarget } from "./request.ts";
import type { SanitizedEvent } from "./sanitize-event.ts";

/** An intervention as it is stored. Whatever only the services may see is under `private`. */
export interface InterventionRecord extends Omit<Intervention, "result"> {
  v: 1 | 2;
  private: {
    /** Names this record's effects. An id may be used again after the record is gone; this is not. */
    uid: string;
    resume: ResumeTarget;
    resumePayload: unknown;
    /** Present if it was asked as an interaction, whose resume has a form of its own. */
    interaction?: { presentation: Record<string, unknown> | null };
    /** The commands that opened it, lately changed it and ended it, so that each knows its own work when redelivered. */
    openedBy: string;
    steps?: string[];
    endedBy?: string;
    /** The hashes of the tokens behind the approvals in `review`, each with its person in folded case. */
    credentials?: [person: string, credential: string | null][];
    /** The token that asked, if that may act as any agent. */
    askedWith?: string;
    /** The hash of the token behind `standing`. */
    standingCredential?: string;
    /** The claim that the acknowledgement carried. */
    claim?: string;
    /** If it was asked as an attempt: the name of that call, which an identical call has too. */
    call?: string;
    /** The hash of the key that redeemed it. */
    redeemedWith?: string;
    traceparent?: string;
    /** The name under which the process that asked listens for the commit that ends it. */
    wake?: string;
    /** The `ApprovalRequested` event that opened it, if one did. */
    event?: SanitizedEvent;
  };
}

/** The stored format that a request or its record needs. A release that reads only format 1 would not know these. */
export const formatFor = (fields: Pick<Request, "editable" | "requestedBy" | "hidden" | "view" | "kind">): 1 | 2 =>
  (fields.editable ?? fields.requestedBy ?? fields.hidden ?? fields.view) === undefined && fields.kind !== "form"
    ? 1
    : 2;

/** Undefined while it is open. Made only of fields that are fixed once it is final, so it never varies. */
export function resumeOf(record: InterventionRecord): Resume | undefined {
  const { status, decision, operation, resolvedAt } = record;
  if (status === "pending" || status === "deferred" || !resolvedAt) return undefined;
  return {
    interventionId: record.id,
    namespace: record.namespace,
    agentId: record.agentId,
    taskId: record.taskId,
    sessionId: record.sessionId,
    gateId: record.gateId,
    outcome: status,
    answer: decision?.answer ?? null,
    reason: record.reason,
    operation: operation && { name: operation.name, digest: operation.digest, patch: decision?.patch ?? null },
    decidedBy: decision?.by ?? null,
    ...(status === "approved" && record.review && { approvedBy: record.review.approvals.map(({ by }) => by) }),
    ...(decision?.metadata && { metadata: decision.metadata }),
    resolvedAt,
    resumePayload: record.private.resumePayload,
  };
}

/** What `caller` may see of a record. An answer, a patch or metadata may hold a secret meant for the agent alone. */
export function viewOf(record: InterventionRecord, caller: Pick<Caller, "role">): Intervention {
  const { v: _version, private: _private, decision, review, ...fields } = record;
  const hidden = hiddenIn(record);
  const result = caller.role === "agent" ? resumeOf(record) : undefined;
  return {
    ...fields,
    ...(hidden && { hidden }),
    decision: decision && masked(decision),
    ...(review && { review: masked(review) }),
    ...(result && { result }),
  };
}

const masked = <T extends { answer: unknown; patch: unknown; metadata?: unknown }>(given: T): T => ({
  ...given,
  answer: redact(given.answer),
  patch: redact(given.patch),
  ...(given.metadata !== undefined && { metadata: redact(given.metadata) }),
});
