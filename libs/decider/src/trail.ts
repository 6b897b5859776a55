import { type Act, type Caller, type InterventionRecord, jsonBytes, redact } from "@handraise/contracts";

/**
 * Both keep a record small enough that it can always be ended.
 * @limit Asking: The trail past which further acts are kept without their reason, answer and patch
 */
const DETAIL_BYTES = 64 * 1024;
/** @limit Asking: Decisions that leave a question open */
export const MAX_ACTS = 500;

type Details = { reason?: string | null; answer?: unknown; patch?: Act["patch"] | null; metadata?: Act["metadata"] };

export function actor(caller: Caller): Pick<Act, "by" | "role"> {
  if (caller.role === "operator") return { by: caller.person, role: "operator" };
  return caller.role === "agent" ? { by: { id: caller.agentId ?? caller.name }, role: "agent" } : { by: null };
}

/** A record from before there was a trail still knows its approvals so far, and its last deferral. */
export function trailOf({ trail, review, decision, updatedAt }: InterventionRecord): Act[] {
  if (trail) return trail;
  const known = [
    ...(review?.approvals.map(({ by, at, reason }) => ({ act: "approve" as const, at, by, reason })) ?? []),
    ...(decision ? [{ act: decision.action, at: updatedAt, by: decision.by, reason: decision.reason }] : []),
  ];
  return known.map(({ reason, ...act }) => ({ ...act, role: "operator", ...(reason && { reason }) }));
}

/** The record with one more act. Operators read the trail, so what a decision carries is kept there without its secrets. */
export function noted(
  record: InterventionRecord,
  act: Pick<Act, "act" | "at" | "by" | "role">,
  { reason, answer = null, patch, metadata }: Details,
): InterventionRecord {
  const trail = trailOf(record);
  const details = {
    ...(reason && { reason: redact(reason) }),
    ...(answer !== null && { answer: redact(answer) }),
    ...(patch && { patch: redact(patch) }),
    ...(metadata && { metadata: redact(metadata) }),
  };
  const fits = Object.keys(details).length === 0 || jsonBytes([trail, details]) <= DETAIL_BYTES;
  // The first release would show metadata unredacted, and leave it out of the resume.
  const v = metadata ? 2 : record.v;
  return { ...record, v, trail: [...trail, { ...act, ...(fits ? details : { abridged: true }) }] };
}
