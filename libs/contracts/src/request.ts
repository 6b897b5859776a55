import { z } from "zod";
import { Digest, Duration, GivenTime, Id, JsonObject } from "./fields.ts";
import { Hidden } from "./hidden.ts";
import { Requirement } from "./policy.ts";
import { Views } from "./view.ts";

export const Kind = z.enum(["confirm", "choice", "text_input", "inform", "form"]);
export const InterventionType = z.enum(["approval_needed", "clarification", "permission", "error", "cost_limit"]);
export const Priority = z.enum(["low", "medium", "high", "urgent"]);
export const Choice = z.strictObject({
  value: z.union([z.string().min(1), z.number(), z.boolean()]),
  label: z.string().min(1).optional(),
});

export const ResumeTarget = z.discriminatedUnion("via", [
  z.strictObject({ via: z.literal("nats") }),
  z.strictObject({ via: z.literal("http"), url: z.url({ protocol: /^https?$/ }).max(2048) }),
  z.strictObject({ via: z.literal("livekit"), room: Id, identity: Id, roomSid: Id.optional() }),
]);

/** What an agent asks. */
export const Request = z.strictObject({
  id: Id.optional(),
  agentId: Id.optional(),
  agentName: Id.optional(),
  taskId: Id.optional(),
  jobId: Id.optional(),
  workflowId: Id.optional(),
  sessionId: Id.optional(),
  gateId: Id.optional(),
  question: z.string().regex(/\S/, "must not be blank"),
  context: z.string().optional().describe("What the person should know. The inbox draws it as Markdown."),
  kind: Kind.optional(),
  choices: z
    .array(z.union([z.string().min(1), Choice]))
    .min(1)
    .max(1000)
    .optional(),
  constraints: JsonObject.optional().describe(
    "A JSON Schema for the answer, of at most 16,384 characters. For a form it is an object of up to 100 properties, " +
      "each a string, number, integer, boolean, enum or array of an enum.",
  ),
  type: InterventionType.optional(),
  priority: Priority.optional(),
  operation: z
    .strictObject({ name: Id, arguments: z.unknown().optional(), callId: Id.optional(), digest: Digest.optional() })
    .optional(),
  view: Views.optional(),
  hidden: Hidden.optional().describe("From a client that redacts before it sends: what its marks stand for."),
  editable: z.boolean().optional().describe("With false, nobody can approve it with a patch."),
  requestedBy: Id.optional().describe("The person on whose behalf it is asked. They cannot approve it."),
  ttlMs: Duration.optional(),
  expiresAt: GivenTime.optional(),
  ...Requirement.shape,
  onDeny: z.enum(["continue", "fail"]).optional(),
  resume: ResumeTarget.optional(),
  resumePayload: z.unknown().optional(),
});

export type Kind = z.infer<typeof Kind>;
export type Priority = z.infer<typeof Priority>;
export type Choice = z.infer<typeof Choice>;
export type ResumeTarget = z.infer<typeof ResumeTarget>;
export type Request = z.infer<typeof Request>;
