import { z } from "zod";
import { Person } from "./decision.ts";
import { Instant, JsonObject } from "./fields.ts";

/** One thing that was done to an intervention. */
export const Act = z.object({
  act: z
    .enum(["approve", "deny", "later", "cancel", "expire", "orphan", "void", "redeem", "succeed", "fail"])
    .describe("`void`: an earlier approval stopped counting. `by` is then whose it was."),
  at: Instant,
  by: Person.nullable().describe("Null for what handraise did by itself, such as ending it at its deadline."),
  role: z.enum(["operator", "agent"]).optional(),
  reason: z.string().optional(),
  answer: z.unknown().optional(),
  patch: JsonObject.optional(),
  metadata: JsonObject.optional(),
  abridged: z.literal(true).optional().describe("Its reason, answer, patch and metadata were too long to keep here."),
});

export type Act = z.infer<typeof Act>;
