import { z } from "zod";
import { Person } from "./decision.ts";
import { Duration, guards, Id, Instant, JsonObject, Namespace } from "./fields.ts";
import { foldCase } from "./fold-case.ts";

/** People by their id, and groups as `group:<name>`. */
const People = z.array(Id).min(1).max(100);

/** Who must approve. A request and an operator's policy say it in the same words. */
export const Requirement = z.strictObject({
  approvers: People.optional()
    .describe(
      'People by their id, and groups as "group:<name>", whatever their ASCII case. Nobody else may approve, ' +
        "deny or defer. Without it, any operator may. Where a policy names people or a quorum, somebody whom only " +
        "the request names can add their approval, and cannot deny or defer.",
    )
    .register(guards),
  quorum: z
    .int()
    .min(1)
    .max(20)
    .optional()
    .describe(
      "How many different people must approve. The default is 1. A request's quorum without names is met from " +
        "among those whom the policy lets in, and is refused if they are too few.",
    ),
  escalateAfterMs: Duration.optional().describe(
    "After this long unanswered, it becomes urgent and is announced again.",
  ),
  escalateTo: People.optional().describe("Who may also decide from then on."),
});

/** Why nobody could ever meet this requirement, if that is so. */
export function faultInRequirement({ approvers, quorum = 1, escalateAfterMs, escalateTo }: Requirement) {
  if (escalateTo && !escalateAfterMs) return "escalateTo: it needs escalateAfterMs.";
  const named = approvers && new Set([...approvers, ...(escalateTo ?? [])].map(foldCase));
  if (!named || named.size >= quorum || [...named].some((name) => name.startsWith("group:"))) return undefined;
  return `quorum: ${quorum} approvals are needed, but approvers names only ${named.size}.`;
}

export const Policy = Requirement.extend({
  namespace: Namespace,
  // A pattern that could never match would leave the operation unguarded without a word.
  operation: Id.refine((name) => !name.slice(0, -1).includes("*"), '"*" can only stand at the end').describe(
    'An operation\'s name, or its start followed by "*". "*" alone covers every question.',
  ),
});

/** The rules that an intervention must meet, all of them, and the approvals that it has so far. */
export const Review = z.object({
  quorum: z.int().describe("The largest quorum among the rules."),
  rules: z.array(
    z.object({
      from: z.enum(["request", "policy"]),
      approvers: z.array(z.string()).nullable(),
      quorum: z.int(),
      escalatesAt: Instant.optional(),
      escalateTo: z.array(z.string()).optional(),
    }),
  ),
  approvals: z.array(
    z.object({
      by: Person,
      at: Instant,
      reason: z.string().nullable(),
      rules: z.array(z.int()).describe("The indexes of the rules that it counts for."),
    }),
  ),
  answer: z.unknown().describe("What those approvals are for. One with another answer or patch voids them."),
  patch: JsonObject.nullable(),
});

export type Requirement = z.infer<typeof Requirement>;
export type Policy = z.infer<typeof Policy>;
export type Review = z.infer<typeof Review>;
export type PolicyRecord = Policy & { v: 1; updatedAt: Instant };
