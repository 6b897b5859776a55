import {
  type Instant,
  type InterventionRecord,
  instant,
  isOpen,
  ReviewPayload,
  type SanitizedRequest,
  sameJson,
} from "@handraise/contracts";
import { withRules } from "./review.ts";
import { governing, type Rule } from "./say.ts";

/** For a gate's question whether an operation happened, the id of the review that let it run. */
export const reviewBehind = ({ resumePayload, kind }: SanitizedRequest): string | undefined =>
  kind === "choice" ? ReviewPayload.safeParse(resumePayload).data?.approvedIn : undefined;

const people = ({ approvers, quorum, escalateTo }: Rule) => [approvers, quorum, escalateTo];

/** To say that it did not happen is to run it again, so that takes the people whom the first run took. */
export function underRulesOf(review: InterventionRecord | undefined, doubt: InterventionRecord): InterventionRecord {
  const same = review?.agentId === doubt.agentId && review.operation?.name === doubt.operation?.name;
  if (!same || !isOpen(doubt)) return doubt;
  const own = doubt.review?.rules ?? [];
  const governed = governing(own).some(({ from }) => from === "policy");
  const later = (time: Instant) =>
    instant(Date.parse(time) + Date.parse(doubt.createdAt) - Date.parse(review.createdAt));
  const added = (review.review?.rules ?? [])
    .filter((rule) => !own.some((each) => sameJson(people(each), people(rule))))
    // The agent names the review, so beside a policy of today it must let nobody else in.
    .map((rule): Rule => ({ ...rule, from: governed ? "request" : rule.from }))
    .map((rule) => (rule.escalatesAt ? { ...rule, escalatesAt: later(rule.escalatesAt) } : rule));
  return added.length === 0 ? doubt : { ...doubt, review: withRules(doubt.review, added) };
}
