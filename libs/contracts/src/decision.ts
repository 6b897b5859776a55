import { z } from "zod";
import { jsonBytes } from "./body.ts";
import { Digest, GivenTime, guards, Id, JsonObject } from "./fields.ts";
import { foldCase } from "./fold-case.ts";
import { StandingTerms } from "./standing.ts";

/** @limit Asking: An answer, and a patch */
const MAX_ANSWER_BYTES = 64 * 1024;
const fits = (value: unknown) => jsonBytes(value) <= MAX_ANSWER_BYTES;
const TOO_LONG = `must be at most ${MAX_ANSWER_BYTES / 1024} KiB`;

/** @limit Asking: A decision's `metadata` */
const MAX_METADATA_BYTES = 16 * 1024;

export const Reason = z.string().max(4096);
export const Action = z.enum(["approve", "deny", "later"]);

export const Decision = z.strictObject({
  action: Action.describe(
    "The same action, answer and patch again succeeds and sends nothing. With `later` the question stays " +
      "open, and its deadline and escalation do not move.",
  ),
  answer: z.unknown().refine(fits, TOO_LONG).optional().describe("The text, or the value of a choice."),
  reason: Reason.nullish(),
  digest: Digest.nullish().describe("If given, it must be the operation's.").register(guards),
  patch: JsonObject.refine(fits, TOO_LONG)
    .nullish()
    .describe("An RFC 7386 merge patch to the arguments, which the agent must apply before it acts.")
    .register(guards),
  metadata: JsonObject.refine((value) => jsonBytes(value) <= MAX_METADATA_BYTES, "must be at most 16 KiB")
    .nullish()
    .describe(
      "An object for the agent. The resume has that of the decision that ends the question, and so has a gate's " +
        "`approval_denied`. Operators see it redacted.",
    ),
  until: GivenTime.nullish().describe('With "later": when it comes back, with a reminder.'),
  standing: StandingTerms.nullish().describe('With "approve": what else this person allows from now on.'),
});

/** Who decided. `id` comes from the credential; `claim` is what the client said besides, and proves nothing. */
export const Person = z.object({
  id: z.string(),
  name: z.string().optional(),
  claim: z.object({ type: z.string().optional(), id: Id.optional(), name: Id.optional() }).optional(),
  author: z.string().optional().describe('For the id "policy:<name>": who wrote the policy.'),
  version: z.int().optional().describe("The version of that policy."),
});

export const POLICY_PREFIX = "policy:";
/** No person can have such an id, in any letter case. */
export const isPolicy = (id: string | undefined): boolean => foldCase(id ?? "").startsWith(POLICY_PREFIX);

export type Action = z.infer<typeof Action>;
export type Decision = z.infer<typeof Decision>;
export type Person = z.infer<typeof Person>;
