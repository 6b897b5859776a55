import { type Intervention, instant, Priority, type SubscriberRecord } from "@handraise/contracts";
import { isFor } from "@handraise/decider/say";

/** A provider does not tell us when an account is closed, so one that has not signed in for this long is let go. */
const ACCOUNT_LAPSES_MS = 30 * 24 * 3600_000;

type Holder = SubscriberRecord["holder"];

export const hasLapsed = (holder: Holder): boolean =>
  "until" in holder && (!holder.allowed || Date.now() > Date.parse(holder.until) + ACCOUNT_LAPSES_MS);

/** Whether they could read a question right now. If not, they are told only that something waits. */
export const isSignedIn = (holder: Holder): boolean => !("until" in holder) || holder.until > instant();

export const maySee = ({ tiedTo }: Holder, { namespace }: Pick<Intervention, "namespace">): boolean =>
  tiedTo === undefined || tiedTo === namespace;

export const isPressing = ({ leastPriority }: SubscriberRecord, { priority }: Pick<Intervention, "priority">) =>
  Priority.options.indexOf(priority) >= Priority.options.indexOf(leastPriority);

/** An escalation calls people to a question even while it is put off. */
const isCalling = ({ status, escalatedAt, trail }: Intervention) =>
  status === "pending" ||
  (status === "deferred" && (escalatedAt ?? "") > (trail?.findLast(({ act }) => act === "later")?.at ?? ""));

export function waitsFor(holder: Holder, question: Intervention): boolean {
  const at = instant(Math.max(Date.now(), Date.parse(question.updatedAt)));
  const operator = { role: "operator", person: holder.person, groups: holder.groups } as const;
  return maySee(holder, question) && isCalling(question) && isFor(question, operator, at);
}
