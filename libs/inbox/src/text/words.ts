import type { Intervention, Person } from "@handraise/contracts";
import { exact } from "./visible.ts";

export const KINDS = {
  confirm: "Approval",
  choice: "Choice",
  text_input: "Text answer",
  form: "Form",
  inform: "Notice",
};
export const PRIORITIES = { urgent: "Urgent", high: "High", medium: "Medium", low: "Low" };
export const OUTCOMES = {
  approved: "Approved",
  denied: "Denied",
  expired: "Expired",
  orphaned: "Run ended",
  cancelled: "Cancelled",
};

/** The name of the policy that decided, if it was no person. */
export const policyOf = ({ id, author }: Person): string | undefined =>
  author === undefined ? undefined : id.replace(/^policy:/, "");

const isStanding = (by: Person): boolean => policyOf(by)?.startsWith("standing-") ?? false;

export function nameOf(by: Person): string {
  const policy = policyOf(by);
  if (policy === undefined) return exact(by.name ?? by.id);
  return exact(isStanding(by) ? `the standing approval of ${by.author}` : `the policy ${policy}`);
}

/** With the id, which is what the credential proves. */
export function fullNameOf(by: Person): string {
  const { id, name, author, version } = by;
  if (author === undefined) return exact(name && name !== id ? `${name} (${id})` : id);
  return `${nameOf(by)} (${exact((isStanding(by) && policyOf(by)) || `version ${version}, by ${author}`)})`;
}

const approvedAs = ({ kind }: Intervention): string =>
  ({ confirm: "Approved", choice: "Answered", text_input: "Answered", form: "Answered", inform: "Acknowledged" })[kind];

export function outcomeOf(item: Intervention): string {
  if (item.status === "pending" || item.status === "deferred") return "Open";
  return item.status === "approved" ? approvedAs(item) : OUTCOMES[item.status];
}

export const listed = (names: string[]): string => new Intl.ListFormat("en").format(names);

const RUNS = {
  redeemed: "The agent has started it, and has not said how it went.",
  succeeded: "It ran.",
  failed: "It failed.",
};

export function deliveryOf({ delivery, deliveryError, execution }: Intervention): string {
  if (execution) return RUNS[execution.status];
  const why = deliveryError ? ` ${exact(deliveryError)}` : "";
  if (delivery === "delivered") return "The agent has it.";
  if (delivery === "undeliverable") return `It could not be delivered.${why}`;
  return `Delivery is pending: the agent has not picked it up yet.${why}`;
}
