import { z } from "zod";
import { Condition, Expression } from "./condition.ts";
import { Reason } from "./decision.ts";
import { Duration, Instant } from "./fields.ts";
import { Policy } from "./policy.ts";
import { SPAN_HINT, spanMs } from "./span.ts";

/** @limit Policies: Policies in a file */
const MAX_POLICIES = 2000;

const PolicyName = z
  .string()
  .regex(/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._ -]{0,99}$/u, "must be up to 100 letters, digits, spaces, dots or dashes");

export const Budget = z.strictObject({
  per: z
    .string({ error: SPAN_HINT })
    .refine((text) => text.length <= 40 && Duration.safeParse(spanMs(text)).success, SPAN_HINT)
    .describe('A length of time, such as "1d". The limits hold in any span that long.'),
  count: z.int().nonnegative().optional().describe("How many requests it may approve."),
  sum: Expression.optional().describe(
    "CEL that gives what a request costs. One that is negative or no number goes to a person. A changed " +
      "expression starts at 0.",
  ),
  max: z.number().nonnegative().optional().describe("The most that those costs may add up to."),
});

/** A policy of a namespace's file. It can look at the arguments, and approve or deny without asking. */
export const NamedPolicy = z.strictObject({
  name: PolicyName.describe(
    "Names it in decisions. Its budget goes with the name, so an edit keeps what was spent and a new name " +
      "starts afresh.",
  ),
  ...Policy.omit({ namespace: true }).shape,
  ...Condition.shape,
  then: z.enum(["ask", "approve", "deny"]).optional().describe('The default is "ask".'),
  reason: Reason.optional().describe("For the agent, or for the person who is asked."),
  budget: Budget.optional().describe(
    "Past it another policy may approve, or else a person is asked. It holds across replicas, races and " +
      "crashes, and a repeated request spends nothing. It can be under-spent: a crash can waste a charge, and a " +
      "busy budget counts old approvals longer than `per`, by at most 1/256 of it and two seconds.",
  ),
});

export const PolicyFile = z.strictObject({ policies: z.array(NamedPolicy).max(MAX_POLICIES) });

export const AppliedPolicy = NamedPolicy.extend({
  author: z.string().describe("Who last changed it."),
  version: z.int().describe("The number of the change to the namespace's policies that last changed it."),
  updatedAt: Instant,
});

export type Budget = z.infer<typeof Budget>;
export type NamedPolicy = z.infer<typeof NamedPolicy>;
export type AppliedPolicy = z.infer<typeof AppliedPolicy>;

/** All named policies of a namespace are one record, so that a file is applied whole or not at all. */
export interface PolicySetRecord {
  v: 2;
  namespace: string;
  version: number;
  policies: AppliedPolicy[];
}

/** What a policy or a standing approval has approved lately, oldest first. */
export interface LedgerRecord {
  v: 2;
  /** `ticket` names the request. An entry without one stands for several, and has the time of the last. */
  entries: { at: number; count: number; sum: number; ticket?: string }[];
  /** A request from before this time may share a span with entries that have been dropped. */
  completeFrom: number;
  keepUntil: number;
}
