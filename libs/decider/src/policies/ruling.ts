import {
  type Instant,
  type InterventionRecord,
  isOpen,
  POLICY_PREFIX,
  redactText,
  stableId,
  type WhyAsked,
} from "@handraise/contracts";
import { counted } from "@handraise/contracts/visible";
import { end } from "../ending.ts";
import { governing } from "../say.ts";
import type { Cause } from "../verdict.ts";
import type { Entry } from "./book.ts";
import type { Charge } from "./budget.ts";
import { type Judgement, type Offer, titleOf } from "./judge.ts";
import type { Question } from "./question.ts";

const MAX_REASONS = 5;

/** How a question is to be opened, once budgets have had their word. */
export type Ruling = { action: "approve" | "deny"; by: Entry } | { action: "ask"; why: WhyAsked[] };

export const chargeFor = (id: string, askedAt: Instant, { amount }: Offer, now: number): Charge => ({
  ticket: stableId(id).slice(0, 20),
  amount,
  askedAt: Date.parse(askedAt),
  now,
});

function usedUp({ entry }: Offer): WhyAsked {
  const { name = "", budget, standing } = entry;
  const limits = [
    ...(budget?.count === undefined ? [] : [counted(budget.count, "approval")]),
    ...(budget?.max === undefined ? [] : [`${budget.max} in ${budget.sum}`]),
  ];
  const rest = standing ? "is used up" : `has no room in its budget of ${limits.join(" and ")} per ${budget?.per}`;
  return { policy: name, cause: "budget", message: `${titleOf(entry)} ${rest}.` };
}

/** `taken` is the offer whose budget had room, if any had. */
export function rulingOf({ denial, offers, why }: Judgement, taken: Offer | undefined): Ruling {
  if (denial) return { action: "deny", by: denial };
  return taken ? { action: "approve", by: taken.entry } : { action: "ask", why: [...offers.map(usedUp), ...why] };
}

/** A new record as the policies leave it: final, or open with the reasons why. */
export function ruled(
  opened: InterventionRecord,
  ruling: Ruling,
  question: Question,
  cause: Cause,
): InterventionRecord {
  if (!isOpen(opened)) return opened;
  if (ruling.action === "ask") {
    const why = ruling.why.slice(0, MAX_REASONS).map((each) => ({ ...each, message: redactText(each.message) }));
    const { askedWith } = question;
    return { ...opened, ...(why.length > 0 && { why }), private: { ...opened.private, askedWith } };
  }
  const { action, by: entry } = ruling;
  const by = { id: `${POLICY_PREFIX}${entry.name}`, author: entry.author, version: entry.version };
  const reason = entry.reason ?? (action === "deny" ? `${titleOf(entry)} does not allow this.` : null);
  const decision = { action, answer: null, reason: reason && redactText(reason), patch: null, by };
  const asPolicy: Cause = { ...cause, caller: { role: "operator", person: by } };
  if (action === "deny") return end(opened, "denied", asPolicy, reason, decision);
  // Rules can also come from an earlier question, and no policy meets one that names people.
  if (governing(opened.review?.rules ?? []).length > 0) return opened;
  return end({ ...opened, review: undefined }, "approved", asPolicy, reason, decision);
}
