import { z } from "zod";
import { Digest, guards, Id, Instant } from "./fields.ts";

export const MAX_SUMMARY_CHARS = 2000;

export const Redemption = z.strictObject({
  digest: Digest.describe("Of the operation that will run, with the edit applied."),
  key: Id.describe("Random for each attempt to run. The same key gets the same receipt again, with the same expiry."),
  unedited: Digest.optional().describe("Of the operation before the edit. Needed if its arguments hide a secret."),
  acknowledge: z.boolean().optional().describe("With false the resume stays, to wake the agent again after a crash."),
  claim: Id.optional()
    .describe("As in an acknowledgement: nothing is redeemed if another process has acknowledged.")
    .register(guards),
});

export const Report = z.strictObject({
  status: z.enum(["succeeded", "failed"]),
  summary: z.string().max(MAX_SUMMARY_CHARS).optional(),
  key: Id.optional().describe("The key that redeemed it. With it, the success of a retry replaces a failure."),
});

/** What became of an approval. */
export const Execution = z.object({
  status: z.enum(["redeemed", ...Report.shape.status.options]).describe("`redeemed`: nobody has said how it went."),
  digest: z.string(),
  redeemedAt: Instant,
  reportedAt: Instant.optional(),
  summary: z.string().optional(),
});

export type Redemption = z.infer<typeof Redemption>;
export type Report = z.infer<typeof Report>;
export type Execution = z.infer<typeof Execution>;
