import type { Intervention, Person } from "@handraise/contracts";
import { isRequester } from "@handraise/contracts/fold-case";
import { needsAnswer } from "@handraise/contracts/words";
import type { Proposal } from "./proposal.ts";
import type { Deciding } from "./use-decision.ts";
import type { Sight } from "./use-sight.ts";

const LABELS = {
  confirm: "Approve",
  choice: "Send choice",
  text_input: "Send answer",
  form: "Send form",
  inform: "Acknowledge",
};

interface Circumstances {
  proposal: Proposal;
  deciding: Deciding;
  sight: Sight;
  /** Why this person may not approve, and why not deny or put off. Empty if they may. */
  refusals: { approve: string; deny: string };
}

export type Approval = ReturnType<typeof approvalOf>;

/** Whether there is something to approve, and the act of approving it. */
export function approvalOf(
  item: Intervention,
  me: Person,
  { proposal, deciding, sight, refusals }: Circumstances,
  reason: string,
) {
  const { answer, patch, edit, joins, overtaken, allowing } = proposal;
  const given = joins && (item.review?.approvals.some(({ by }) => by.id === me.id) ?? false);
  const unanswered = item.kind === "form" ? !proposal.isOwn : needsAnswer(item.kind) && answer === null;
  const own = isRequester(item, me.id);
  const ready =
    deciding.ready &&
    sight.step !== "pausing" &&
    !sight.loading &&
    !refusals.approve &&
    !given &&
    !unanswered &&
    !overtaken &&
    !allowing.faulty &&
    edit?.fault === undefined;
  const approveUnread = () =>
    ready &&
    deciding.send({ action: "approve", answer, patch, standing: allowing.terms, reason: reason.trim() || null });
  const approve = () => ready && sight.allows() && approveUnread();
  const once = patch && item.kind === "confirm" ? "Approve with changes" : LABELS[item.kind];
  const label = allowing.terms ? `${once} and allow` : once;
  const paging = sight.partial && sight.step !== "first";
  return { given, own, refusals, unanswered, ready, paging, label, approve, approveUnread };
}
