import {
  type Decision,
  HandraiseError,
  type InterventionRecord,
  instant,
  isOpen,
  isPolicy,
  redact,
  sameJson,
} from "@handraise/contracts";
import { answerOf, faultIn } from "./answer.ts";
import { departsFrom, type IsRevoked, isMet, isReviewed, withApproval, withoutRevoked } from "./approvals.ts";
import { end, expireIfOverdue, refuseFinal } from "./ending.ts";
import { hasSay, type Operator, whyNoSay } from "./say.ts";
import { actor, MAX_ACTS, noted, trailOf } from "./trail.ts";
import { type Cause, latest, refuse, type Verdict } from "./verdict.ts";

type Recorded = NonNullable<InterventionRecord["decision"]>;

const STEPS_REMEMBERED = 32;

export function decide(
  stored: InterventionRecord,
  decision: Decision,
  cause: Cause,
  isRevoked: IsRevoked = () => false,
): Verdict {
  const { caller } = cause;
  if (caller.role !== "operator" || isPolicy(caller.person.id))
    throw new HandraiseError("forbidden", "Only an operator can decide.");
  if (decision.until && decision.action !== "later") {
    throw new HandraiseError("invalid_request", 'until: only the action "later" takes it.');
  }
  const current = expireIfOverdue(stored, cause);
  const recorded = record(current, decision, caller);

  if (isOwnWork(current, cause)) return { record: current };
  if (!isOpen(current) && !repeats(current, recorded)) return refuseFinal(current, "decision");
  if (decision.digest && decision.digest !== current.operation?.digest) {
    return refuse(current, "digest_mismatch", "The digest is not that of the operation that was asked about.");
  }
  if (!isOpen(current)) return { record: current };

  const noSay = whyNoSay(current, decision.action, caller, cause.at);
  if (noSay) return refuse(current, "forbidden", noSay);
  const fault = faultIn(current, recorded);
  if (fault) return { record: current, refusal: { code: "invalid_answer", ...fault } };

  if (decision.action === "later") return defer(current, recorded, decision.until, cause);
  if (decision.action === "deny") return { record: end(current, "denied", cause, recorded.reason, recorded) };
  return approve(current, recorded, caller, cause, isRevoked);
}

/** Whether this command is one that changed the record, now or on an earlier delivery. If not, it was a repeat. */
export const isOwnWork = ({ private: { endedBy, steps }, decision }: InterventionRecord, { id }: Cause): boolean =>
  (endedBy === id && decision !== null) || (steps?.includes(id) ?? false);

const record = (current: InterventionRecord, decision: Decision, { person }: Operator): Recorded => ({
  action: decision.action,
  answer: answerOf(current, decision),
  reason: redact(decision.reason ?? null),
  patch: decision.patch && Object.keys(decision.patch).length > 0 ? decision.patch : null,
  ...(decision.metadata && { metadata: decision.metadata }),
  by: person,
});

const repeats = ({ decision: first }: InterventionRecord, again: Recorded): boolean =>
  first?.action === again.action && sameJson(first.answer, again.answer) && sameJson(first.patch, again.patch);

function approve(
  current: InterventionRecord,
  approval: Recorded,
  operator: Operator,
  cause: Cause,
  isRevoked: IsRevoked,
): Verdict {
  if (!isReviewed(current)) return { record: end(current, "approved", cause, approval.reason, approval) };
  const standing = withoutRevoked({ ...current, trail: trailOf(current) }, isRevoked, latest(current, cause));
  if (departsFrom(standing.review, approval) && !hasSay(current.review, operator, cause.at)) {
    return refuse(current, "forbidden", `${approval.by.id} may join the approvals so far, but not void them.`);
  }
  const counted = withApproval(standing, approval, operator, cause.at);
  if (counted === standing && standing.review === current.review) return { record: current };
  if (!isMet(counted.review)) return step(current, counted, approval, cause);
  return { record: end(counted, "approved", cause, approval.reason, approval) };
}

const defer = (current: InterventionRecord, decision: Recorded, until: Decision["until"], cause: Cause) =>
  step(
    current,
    {
      ...current,
      trail: trailOf(current),
      status: "deferred",
      decision,
      deferredUntil: until ? instant(until) : undefined,
    },
    decision,
    cause,
  );

/** A change that leaves it open. */
function step(current: InterventionRecord, changed: InterventionRecord, decision: Recorded, cause: Cause): Verdict {
  if ((current.trail?.length ?? 0) >= MAX_ACTS) {
    return refuse(current, "too_large", `It has had ${MAX_ACTS} decisions, and takes only one that ends it.`);
  }
  const at = latest(current, cause);
  const steps = [...(changed.private.steps ?? []), cause.id].slice(-STEPS_REMEMBERED);
  const record = noted(changed, { act: decision.action, at, ...actor(cause.caller) }, decision);
  return { record: { ...record, updatedAt: at, private: { ...changed.private, steps } } };
}
