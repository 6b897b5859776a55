import {
  actingAgent,
  type Claimed,
  HandraiseError,
  type InterventionRecord,
  instant,
  type JournalClaim,
  type JournalRecord,
  type JournalWrite,
  type PendingReview,
  ReviewPayload,
  stableId,
} from "@handraise/contracts";
import { type Cause, latest } from "./verdict.ts";

/** Each write stores the tail again, so it is kept short. */
const PAGE_CHARS = 16 * 1024;
/** @limit Gates: A turn's journal */
const MAX_JOURNAL_CHARS = 64 * 1024 * 1024;

interface JournalVerdict {
  record: JournalRecord;
  /** Whether the caller is the holder. If not, nothing changed. */
  held: boolean;
}

/** The caller is part of the key, so no agent can name another's journal. */
export const journalKey = ({ agentId, turnId }: { agentId?: string; turnId: string }, cause: Cause): string =>
  stableId(cause.namespace, actingAgent(cause.caller, agentId), turnId);

export const noJournal = (turnId: string) =>
  new HandraiseError("not_found", `This agent has no turn ${JSON.stringify(turnId)}, or it is past its retention.`);

export function claimJournal(
  stored: JournalRecord | undefined,
  { turnId, holder, leaseMs, create }: JournalClaim & { turnId: string },
  cause: Cause,
): JournalVerdict {
  const lease = { holder, leaseMs, heldUntil: instant(Date.parse(cause.at) + leaseMs) };
  if (!stored || stored.state === "dropped") {
    if (!create) throw noJournal(turnId);
    const empty = { pages: 0, tail: "", length: 0, awaiting: [], updatedAt: cause.at };
    return { held: true, record: { v: 1, uid: stableId("journal", cause.id), state: "kept", ...lease, ...empty } };
  }
  const taken = stored.holder !== holder && stored.heldUntil !== null && cause.at < stored.heldUntil;
  if (taken || stored.state === "dropping") return { held: false, record: stored };
  return { held: true, record: { ...stored, ...lease, updatedAt: latest(stored, cause) } };
}

export const claimAnswer = ({ held, record: { uid, pages, tail, length } }: JournalVerdict): Claimed => ({
  journal: held ? { uid, pages, tail, length } : null,
});

/** A full tail never changes again, so whoever stores it as a page stores the same text. */
export const hasFullTail = ({ tail }: JournalRecord): boolean => tail.length >= PAGE_CHARS;

/** Call once page number `page` is stored. */
export const turnPage = (current: JournalRecord, page: number): JournalRecord =>
  current.pages === page && hasFullTail(current) ? { ...current, pages: page + 1, tail: "" } : current;

export function writeJournal(current: JournalRecord, write: JournalWrite, cause: Cause): JournalVerdict {
  if (current.holder !== write.holder || current.state !== "kept") return { held: false, record: current };
  const end = write.offset + write.text.length;
  const repeated = end <= current.length && (write.offset < current.length || current.heldUntil === null);
  if (repeated) return { held: true, record: current };
  if (write.offset !== current.length) {
    throw new HandraiseError("invalid_request", `offset: the journal's length is ${current.length}.`);
  }
  if (end > MAX_JOURNAL_CHARS) {
    throw new HandraiseError("too_large", `A turn's journal is at most ${MAX_JOURNAL_CHARS} characters.`);
  }
  if (hasFullTail(current)) throw new HandraiseError("unavailable", "Another write came first. It is safe to repeat.");
  return {
    held: true,
    record: {
      ...current,
      tail: current.tail + write.text,
      length: end,
      awaiting: write.awaiting ?? current.awaiting,
      heldUntil: write.release ? null : instant(Date.parse(cause.at) + current.leaseMs),
      updatedAt: latest(current, cause),
    },
  };
}

/** The review that an intervention stands for, if a turn asked it. Its arguments are the redacted ones. */
export function reviewOf(record: InterventionRecord): PendingReview | undefined {
  const payload = ReviewPayload.safeParse(record.private.resumePayload).data;
  if (!payload) return undefined;
  const { id: interruptId, agentId, sessionId, operation, question: reason, expiresAt } = record;
  return { ...payload.review, interruptId, agentId, sessionId, arguments: operation?.arguments, reason, expiresAt };
}
