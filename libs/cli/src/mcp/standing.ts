import { prose } from "@handraise/contracts/visible";
import type { Resume } from "@handraise/sdk";
import { z } from "zod";

/** Where a question stands, as every tool reports it. */
export const Standing = z.object({
  id: z.string(),
  status: z.enum([
    "waiting",
    "approved",
    "approved_with_edits",
    "answered",
    "denied",
    "expired",
    "orphaned",
    "cancelled",
  ]),
  message: z.string().describe("What this means for what you do next."),
  answer: z.unknown().optional().describe("The choice, the text, or the fields of a form."),
  patch: z.unknown().optional().describe("The edits to the arguments, as a JSON merge patch."),
  reason: z.string().optional(),
  decidedBy: z.string().optional(),
  metadata: z.unknown().optional().describe("What the decision carried besides."),
});

export type Standing = z.infer<typeof Standing>;

const NOT_APPROVED = "Nobody decided, so this is not an approval.";
const MESSAGES: Record<Standing["status"], string> = {
  waiting: "Still waiting for a person. This is not an approval. Call wait_for_answer with this id; do not ask again.",
  approved: "Approved. Go ahead once, with exactly what you described.",
  approved_with_edits:
    "Approved only with edits. Apply the merge patch in `patch` to the arguments before you go ahead.",
  answered: "A person answered.",
  denied: "A person said no. Do not go ahead.",
  expired: `The deadline passed. ${NOT_APPROVED}`,
  orphaned: `Its task ended first. ${NOT_APPROVED}`,
  cancelled: `It was withdrawn. ${NOT_APPROVED}`,
};

// An edit has a status of its own, so that a check for "approved" cannot run the arguments that were turned down.
function statusOf({ outcome, answer, operation }: Resume): Standing["status"] {
  if (outcome !== "approved") return outcome;
  if (answer !== null) return "answered";
  return operation?.patch ? "approved_with_edits" : "approved";
}

export function standingOf(id: string, resume: Resume | undefined): Standing {
  const status = resume ? statusOf(resume) : "waiting";
  return {
    id,
    status,
    message: MESSAGES[status],
    answer: resume?.answer ?? undefined,
    patch: resume?.operation?.patch ?? undefined,
    reason: resume?.reason ? prose(resume.reason) : undefined,
    decidedBy: resume?.decidedBy?.id,
    metadata: resume?.metadata,
  };
}
