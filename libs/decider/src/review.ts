import {
  faultInRequirement,
  HandraiseError,
  type Instant,
  instant,
  type Policy,
  type Requirement,
  type Review,
  type SanitizedRequest,
} from "@handraise/contracts";
import { governing, type Rule } from "./say.ts";

export const covers = (pattern: string, name = ""): boolean =>
  pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern;

/** The request's rule stands beside the policies' and never replaces one, so an agent can only ask for more. */
export function reviewFor(
  request: Pick<SanitizedRequest, keyof Requirement | "operation">,
  policies: Omit<Policy, "namespace">[],
  at: Instant,
): Review | undefined {
  const ruleOf = (from: Rule["from"], { approvers, quorum, escalateAfterMs, escalateTo }: Requirement): Rule[] => {
    if (!approvers && !quorum && !escalateAfterMs) return [];
    const escalatesAt = escalateAfterMs ? instant(Date.parse(at) + escalateAfterMs) : undefined;
    return [{ from, approvers: approvers ?? null, quorum: quorum ?? 1, escalatesAt, escalateTo }];
  };
  const covering = policies.filter((policy) => covers(policy.operation, request.operation?.name));
  const rules = [...covering.flatMap((policy) => ruleOf("policy", policy)), ...ruleOf("request", request)];
  if (rules.length === 0) return undefined;
  checkReachable(rules, request.quorum);
  return withRules(undefined, rules);
}

/** New rules go last, because an approval names those that it counts for by their place. */
export function withRules(review: Review | undefined, added: Rule[]): Review {
  const { rules: known = [], approvals = [], answer = null, patch = null } = review ?? {};
  const rules = [...known, ...added];
  return { quorum: Math.max(...rules.map(({ quorum }) => quorum)), rules, approvals, answer, patch };
}

/** A quorum without names is met by those whom the policies let in, and they may be too few. */
function checkReachable(rules: Rule[], quorum: number | undefined): void {
  const deciding = governing(rules);
  if (rules.at(-1)?.approvers || deciding.length === 0 || deciding.some(({ approvers }) => !approvers)) return;
  const approvers = deciding.flatMap(({ approvers, escalateTo = [] }) => [...(approvers ?? []), ...escalateTo]);
  if (!faultInRequirement({ approvers, quorum })) return;
  const message = `quorum: ${quorum} approvals are needed, but a policy lets only ${approvers.join(", ")} decide. Name the others in approvers.`;
  throw new HandraiseError("invalid_request", message);
}
