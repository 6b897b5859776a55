import { randomUUID } from "node:crypto";
import {
  Hidden,
  hiddenIn,
  Id,
  Instant,
  type InterventionRecord,
  interactionOutcome,
  isOpen,
  JsonObject,
  Kind,
  mergePatch,
  operationDigest,
  Request,
  redact,
  stableId,
} from "@handraise/contracts";
import { exactValue, prose } from "@handraise/contracts/visible";
import { z } from "zod";

const { question, choices, expiresAt } = Request.shape;

/** What a module asks. */
export const Prompt = z
  .strictObject({
    "prompt/kind": Kind,
    "prompt/text": question,
    "prompt/choices": choices.nullish(),
    "response/constraints": JsonObject.nullish().describe("A JSON Schema for the payload, with RE2 patterns."),
    "origin/invoke_ref": Id.nullish().describe("Makes the call safe to repeat. The other APIs show it as `gateId`."),
    "origin/execution_ref": Id.nullish().describe(
      "The task. It may have one open interaction, besides questions from other APIs.",
    ),
    expires_at: expiresAt.nullish().describe("Without it there is no deadline."),
    middleware_module_id: Id.nullish().describe("The agent. The default is the token's."),
    resume_endpoint: z
      .url({ protocol: /^https?$/ })
      .max(2048)
      .describe("It must be on the allow list. Operators never see it."),
    original_input: z.unknown().optional().describe("Returned untouched. Operators never see it."),
    presentation: JsonObject.nullish().describe("Shown to operators' clients. Nothing depends on it."),
  })
  .refine((prompt) => (prompt["prompt/kind"] === "choice") === Boolean(prompt["prompt/choices"]), {
    path: ["prompt/choices"],
    error: 'the kind "choice" needs them, and no other takes them',
  });

/** An interaction as operators see it. */
export const Interaction = z.object({
  "interaction/id": z.string(),
  "prompt/kind": Kind,
  "prompt/text": z.string(),
  "prompt/choices": z.array(z.object({ value: z.unknown(), label: z.string() })).nullable(),
  "response/constraints": JsonObject.nullable(),
  "origin/invoke_ref": z.string().nullable(),
  "origin/execution_ref": z.string().nullable(),
  middleware_module_id: z.string(),
  presentation: JsonObject.nullable(),
  context: z.string().optional().describe("Only a question from another API has one."),
  operation: JsonObject.optional().describe("What an approval would run. Only a question from another API has one."),
  hidden: Hidden.optional().describe("Present if anything in it is hidden."),
  requested_by: z.string().optional(),
  suspended_at: Instant,
  expires_at: Instant.nullable(),
  outcome: z.enum(["suspended", "responded", "timed_out", "cancelled"]),
});

/** The module is the agent, the execution the task, and the invocation the gate. */
export function requestOf(prompt: z.infer<typeof Prompt>, agentId: string): Request & { id: string } {
  const content = {
    agentId,
    taskId: prompt["origin/execution_ref"] ?? undefined,
    gateId: prompt["origin/invoke_ref"] ?? undefined,
    kind: prompt["prompt/kind"],
    question: prompt["prompt/text"],
    choices: prompt["prompt/choices"] ?? undefined,
    constraints: prompt["response/constraints"] ?? undefined,
    resume: { via: "http", url: prompt.resume_endpoint } as const,
    resumePayload: prompt.original_input ?? null,
  };
  // The deadline is left out, since a module that repeats its call may work it out anew.
  const identity = content.gateId ? operationDigest({ name: "interaction", arguments: content }) : randomUUID();
  const id = `urn:handraise:interaction:${stableId(identity)}`;
  return { ...content, id, expiresAt: prompt.expires_at ?? undefined };
}

/** What runs if it is approved. After an edit that is the edited operation, which the digest is not of. */
function operationOf({ operation, decision }: InterventionRecord) {
  if (!operation) return undefined;
  const patch = decision?.patch && redact(decision.patch);
  const edited = patch && { arguments: mergePatch(operation.arguments, patch), digest: undefined, edited: true, patch };
  return exactValue({ ...operation, ...edited }) as Record<string, unknown>;
}

export const interactionOf = (record: InterventionRecord): z.infer<typeof Interaction> => ({
  "interaction/id": record.id,
  "prompt/kind": record.kind,
  "prompt/text": prose(record.question),
  "prompt/choices": record.choices?.map(({ value, label }) => ({ value, label: prose(label) })) ?? null,
  "response/constraints": record.constraints,
  "origin/invoke_ref": record.gateId,
  "origin/execution_ref": record.taskId,
  middleware_module_id: record.agentId,
  presentation: record.private.interaction?.presentation ?? null,
  context: record.context === null ? undefined : prose(record.context),
  operation: operationOf(record),
  hidden: hiddenIn(record),
  requested_by: record.requestedBy,
  suspended_at: record.createdAt,
  expires_at: record.expiresAt,
  outcome: isOpen(record) ? "suspended" : interactionOutcome(record),
});
