import {
  HandraiseError,
  type Instant,
  type InterventionRecord,
  isOpen,
  type Person,
  type Seat,
  type SeatEnding,
  type SeatsRecord,
} from "@handraise/contracts";
import { type Operator, whyNoSay } from "@handraise/decider";

/** LiveKit gives whoever joins a new token that lasts ten minutes, and takes it for one more. */
const TOKENS_LAST_MS = 12 * 60_000;
const MAX_SEATS = 100;

export const ENDINGS: Record<SeatEnding, string> = {
  left: "They left.",
  replaced: "A later seat took the place of this one.",
  hung_up: "They ended the call.",
  lost: "Their browser went, or their sign-in ended.",
  no_say: "They may no longer be in this call.",
  question_ended: "The question has ended.",
  call_over: "The call is over.",
};

export const activeIn = (record: SeatsRecord | undefined): Seat | undefined =>
  record?.seats.find(({ ended }) => !ended);

/** Only somebody who could both approve and deny it may hear its caller. */
export const whyNotTheirs = (question: InterventionRecord, operator: Operator, at: Instant): string | undefined =>
  whyNoSay(question, "deny", operator, at) ?? whyNoSay(question, "approve", operator, at);

export const isWaiting = (question: InterventionRecord | undefined, at: Instant): boolean =>
  question !== undefined && isOpen(question) && !(question.expiresAt && question.expiresAt <= at);

export function sit(record: SeatsRecord, seat: Seat, replaces: string | undefined): SeatsRecord {
  if (record.seats.some(({ identity }) => identity === seat.identity)) return record;
  if (record.seats.length >= MAX_SEATS) {
    throw new HandraiseError("rate_limited", `This call was joined ${MAX_SEATS} times within a few minutes.`);
  }
  const active = activeIn(record);
  // The seat must be named, since several people may share one token.
  const makesWay = active?.roomSid !== seat.roomSid || (active.identity === replaces && active.by.id === seat.by.id);
  if (active && !makesWay) {
    const doing = active.mode === "listen" ? "is listening to" : "has taken over";
    throw new HandraiseError("already_claimed", `${active.by.id} ${doing} this call. One person can join at a time.`);
  }
  const how = active?.roomSid === seat.roomSid ? "replaced" : "call_over";
  const { seats } = active ? amend(record, active.identity, end({ at: seat.since, how })) : record;
  return { ...record, seats: [...seats, seat] };
}

/** To anybody but its holder, a seat does not exist. */
export function heldBy(record: SeatsRecord, identity: string, person: Person, question: InterventionRecord): Seat {
  const seat = record.seats.find((each) => each.identity === identity);
  if (seat?.by.id === person.id && seat.question.uid === question.private.uid) return seat;
  throw new HandraiseError("not_found", "You have no such seat in this call.");
}

export function amend(record: SeatsRecord, identity: string, change: (seat: Seat) => Seat): SeatsRecord {
  const seats = record.seats.map((seat) => (seat.identity === identity ? change(seat) : seat));
  return seats.some((seat, index) => seat !== record.seats[index]) ? { ...record, seats } : record;
}

/** The first ending stands. */
export const end =
  (ended: Seat["ended"]) =>
  (seat: Seat): Seat =>
    seat.ended ? seat : { ...seat, ended };

export const isSpent = ({ ended, returnedAt }: Seat, now: number): boolean =>
  ended !== undefined && now - Date.parse(returnedAt ?? ended.at) > TOKENS_LAST_MS;
