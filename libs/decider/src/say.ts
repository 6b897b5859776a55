import type { Action, Caller, Instant, Intervention, Review } from "@handraise/contracts";
import { foldCase, isRequester, sameName } from "@handraise/contracts/fold-case";

export type Rule = Review["rules"][number];
export type Operator = Extract<Caller, { role: "operator" }>;
type Asked = Pick<Intervention, "review" | "requestedBy">;

/** A rule that only escalates lets nobody in and keeps nobody out. */
const binds = ({ approvers, quorum }: Rule) => approvers !== null || quorum > 1;

function admitted({ approvers, escalatesAt, escalateTo = [] }: Rule, at: Instant): string[] | null {
  return approvers && (escalatesAt && at >= escalatesAt ? [...approvers, ...escalateTo] : approvers);
}

export function admits(rule: Rule, { person, groups = [] }: Operator, at: Instant): boolean {
  const isThem = (name: string) =>
    name.startsWith("group:")
      ? groups.some((group) => foldCase(group) === name.slice(6))
      : name === foldCase(person.id);
  return admitted(rule, at)?.map(foldCase).some(isThem) ?? true;
}

/** The rules that say who may decide: those of the policies if any binds, so that a request cannot let others in. */
export function governing(rules: Rule[]): Rule[] {
  const binding = rules.filter(binds);
  const ofPolicies = binding.filter(({ from }) => from === "policy");
  return ofPolicies.length > 0 ? ofPolicies : binding;
}

export function hasSay({ rules }: Review, operator: Operator, at: Instant): boolean {
  const deciding = governing(rules);
  return deciding.length === 0 || deciding.some((rule) => admits(rule, operator, at));
}

/**
 * Why this person may not do this, if they may not. Somebody whom only the request names, beside a policy that names
 * others, can add the approval that the request asks for and nothing else.
 */
export function whyNoSay(
  { review, requestedBy }: Asked,
  action: Action,
  operator: Operator,
  at: Instant,
): string | undefined {
  const { id } = operator.person;
  if (action === "approve" && isRequester({ requestedBy }, id)) {
    return `${id} requested this, so somebody else must approve it.`;
  }
  if (!review || hasSay(review, operator, at)) return undefined;
  if (action === "approve" && review.rules.some((rule) => rule.approvers && admits(rule, operator, at)))
    return undefined;
  const names = new Set(governing(review.rules).flatMap((rule) => admitted(rule, at) ?? []));
  return `${id} is not among those who may decide this: ${[...names].join(", ")}.`;
}

/** Whether this person could approve it, and has not yet. */
export const isFor = (question: Asked, operator: Operator, at: Instant): boolean =>
  !whyNoSay(question, "approve", operator, at) &&
  !question.review?.approvals.some(({ by }) => sameName(by.id, operator.person.id));
