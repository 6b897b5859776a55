import { type Decision, type InterventionRecord, mergePatch, sameJson } from "@handraise/contracts";
import { reviewFor, withRules } from "../review.ts";
import { type Cause, refuse, type Verdict } from "../verdict.ts";
import type { PolicyBook } from "./book.ts";
import { judge, titleOf } from "./judge.ts";
import { questionIn } from "./question.ts";

/** An open record with the rules that its arguments fall under once they are edited, since those are what will run. */
export function underEdit(
  current: InterventionRecord,
  patch: Decision["patch"],
  book: PolicyBook,
  cause: Cause,
): Verdict {
  const { operation, review } = current;
  if (!operation || !patch || Object.keys(patch).length === 0) return { record: current };
  const edited = { ...operation, arguments: mergePatch(operation.arguments, patch) };
  const conditional = book.covering(operation.name).filter(({ when, commands }) => when ?? commands);
  const { denial, rules: binding } = judge(conditional, { ...questionIn(current), operation: edited });
  if (denial) {
    const message = `${titleOf(denial)} denies the edited arguments. ${denial.reason ?? ""}`;
    return refuse(current, "forbidden", message.trim());
  }

  const known = review?.rules ?? [];
  const added = reviewFor({ operation }, binding, cause.at)?.rules.filter(
    ({ approvers, quorum }) =>
      (approvers || quorum > 1) &&
      !known.some((rule) => rule.from === "policy" && rule.quorum >= quorum && sameJson(rule.approvers, approvers)),
  );
  return { record: added?.length ? { ...current, review: withRules(review, added) } : current };
}
