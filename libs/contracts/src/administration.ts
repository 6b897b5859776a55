import { z } from "zod";
import { commandType } from "./command.ts";
import { Id, Instant } from "./fields.ts";
import { AppliedPolicy, NamedPolicy, PolicyFile } from "./named-policy.ts";
import { Policy } from "./policy.ts";
import { Standing } from "./standing.ts";
import { Sample } from "./statistics.ts";
import { TokenGrant } from "./token.ts";

const Left = z
  .object({ count: z.int().optional(), sum: z.number().optional() })
  .optional()
  .describe("What its budget or count has left.");

/** What is in force. A rule of `policy set` has no name. */
export const PolicyOverview = z.object({
  policies: z.array(
    AppliedPolicy.partial({ name: true, author: true, version: true }).extend({ namespace: z.string(), left: Left }),
  ),
  standing: z.array(Standing.extend({ namespace: z.string(), left: Left })),
});

export const PolicyDifference = z.object({
  version: z.int(),
  added: z.array(AppliedPolicy),
  changed: z.array(z.object({ from: AppliedPolicy, to: AppliedPolicy })),
  removed: z.array(AppliedPolicy),
  unchanged: z.int(),
});

export const Coverage = z
  .object({ questions: z.int(), covered: z.int(), withoutOperation: z.int() })
  .describe("Of the namespace's recent questions, how many the rule would have covered.");

export const PolicyTrial = z.object({
  policies: z.array(NamedPolicy).describe("What the text says, ready for PUT /v1/policies."),
  ...Sample.shape,
  total: z.int(),
  approve: z.int(),
  deny: z.int(),
  ask: z.int(),
  disagreements: z
    .array(z.object({ id: z.string(), policy: z.string(), was: z.enum(["denied", "edited"]), by: z.string() }))
    .describe("What it would have approved, and a person denied or edited."),
  nearMisses: z.array(z.string()).describe("The ids of those that only a spent budget kept from that list."),
  unused: z.array(z.string()).describe("The policies that matched nothing."),
  free: z
    .array(z.object({ policy: z.string(), arguments: z.array(z.string()) }))
    .describe("The arguments that an approving policy's condition does not look at, in the calls that it matched."),
});

export const Change = z.object({
  at: Instant,
  by: z.string().describe('An administrator, an operator who ended a standing approval, or "nats" for that login.'),
  namespace: z.string().nullable().describe("Null for a token that is tied to none."),
  action: z.enum(["policy.apply", "policy.set", "policy.remove", "standing.end", "token.create", "token.revoke"]),
  subject: z.string().describe("The name of what was changed."),
  detail: z.unknown().optional(),
  confirmed: z.boolean().describe("False if a failure left it unknown whether the change was made."),
});

export type PolicyOverview = z.infer<typeof PolicyOverview>;
export type PolicyDifference = z.infer<typeof PolicyDifference>;
export type PolicyTrial = z.infer<typeof PolicyTrial>;
export type Coverage = z.infer<typeof Coverage>;
export type Change = z.infer<typeof Change>;

const Named = z.strictObject({ name: Id });

/** None of these is ever queued: whoever changes the rules must learn whether it took effect. */
export const adminCommands = {
  apply: commandType(
    "policy-apply",
    ["admin"],
    PolicyFile.extend({ dryRun: z.boolean(), ifVersion: z.int().optional() }),
  ),
  remove: commandType("policy-remove", ["admin", "operator"], Named),
  setRule: commandType("rule-set", ["admin"], Policy.omit({ namespace: true })),
  removeRule: commandType("rule-remove", ["admin"], Named),
  createToken: commandType("token-create", ["admin"], z.strictObject({ grant: TokenGrant, hash: z.string() })),
  revokeToken: commandType("token-revoke", ["admin"], Named),
};
