import { z } from "zod";
import { Condition } from "./condition.ts";
import { Duration, Instant } from "./fields.ts";

const YEAR_MS = 365 * 24 * 3600_000;
export const STANDING_PREFIX = "standing-";

const Scope = z.enum(["session", "task", "agent"]);
const Covers = z.enum(["arguments", "operation", "commands", "when"]);

/** What a person who approves allows from then on. */
export const StandingTerms = z.strictObject({
  scope: Scope.describe(
    "It is always tied to the agent that asked, and ends with the task of that question. A token that may act " +
      "as any agent can use only what was given to its own questions.",
  ),
  covers: z
    .union([Covers, Condition])
    .optional()
    .describe('"arguments" (the default), "operation", or "commands" or "when", given here or beside this field.'),
  ...Condition.shape,
  ttlMs: Duration.max(YEAR_MS)
    .optional()
    .describe(
      "The default is an hour, and the most is a year. One that is given through single sign-on or over NATS " +
        "has no token behind it that could be revoked, so it lasts a day at most.",
    ),
  count: z.int().positive().optional().describe("It ends after this many further approvals."),
});

export const Standing = z.object({
  name: z.string(),
  author: z.string(),
  interventionId: z.string().describe("The question with whose approval it was given."),
  agentId: z.string(),
  scope: Scope,
  sessionId: z.string().nullable(),
  taskId: z.string().nullable().describe("It ends with this task."),
  operation: z.string(),
  covers: Covers,
  digest: z.string().optional(),
  ...Condition.shape,
  count: z.int().optional(),
  createdAt: Instant,
  expiresAt: Instant,
});

export type StandingTerms = z.infer<typeof StandingTerms>;
export type Standing = z.infer<typeof Standing>;

export interface StandingRecord extends Standing {
  v: 2;
  namespace: string;
  /** The token that asked, if it may act as any agent. No other such token can use the approval. */
  askedWith?: string;
  /** The hash of its author's token, if they used one. */
  credential?: string;
  /** An ended one is kept until it expires, so that nothing makes it again from its question. */
  endedAt?: Instant;
}

export function standingView(record: StandingRecord): Standing & { namespace: string } {
  const { v: _version, askedWith: _token, credential: _hash, endedAt: _ended, ...standing } = record;
  return standing;
}
