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
  id: Id.optional().describe(
    'Any text but "." and "..". The same id again finds the same question and its outcome. It is refused with ' +
      "`request_conflict` if it has another question, kind, choices, operation or agent, if it has another " +
      "context and no operation, or if it asks for more, such as a larger quorum. Without an id, one is derived " +
      "from `taskId` and `gateId` if both are given, and is otherwise generated.",
  ),
  agentId: Id.optional().describe(
    "Over NATS the subject gives it. Over HTTP the default is the token's agent, or else the token's name.",
  ),
  agentName: Id.optional(),
  taskId: Id.optional().describe("An unknown task comes into being. A task that ends closes its open questions."),
  jobId: Id.optional().describe("Another name for `taskId`."),
  workflowId: Id.optional().describe("Another name for `taskId`."),
  sessionId: Id.optional(),
  gateId: Id.optional(),
  question: z.string().regex(/\S/, "must not be blank"),
  context: z.string().optional().describe("What the person should know. The inbox draws it as Markdown."),
  kind: Kind.optional().describe(
    "The default is `confirm`. A `choice` needs `choices`, and an `inform` only waits until it is seen.",
  ),
  choices: z
    .array(z.union([z.string().min(1), Choice]))
    .min(1)
    .max(1000)
    .optional()
    .describe("A value that looks like a secret is refused, since operators see it."),
  constraints: JsonObject.optional().describe(
    "A JSON Schema for the answer, of at most 16,384 characters. For a form it is an object of up to 100 properties, " +
      "each a string, number, integer, boolean, enum or array of an enum. Patterns use RE2, which has no " +
      "backreferences or lookahead.",
  ),
  type: InterventionType.optional(),
  priority: Priority.optional(),
  operation: z
    .strictObject({ name: Id, arguments: z.unknown().optional(), callId: Id.optional(), digest: Digest.optional() })
    .optional()
    .describe(
      "What would run. Its `digest` is the SHA-256 of `{name, arguments}` as RFC 8785 JSON, before redaction. A " +
        "client that redacts first sends the digest itself.",
    ),
  view: Views.optional(),
  hidden: Hidden.optional().describe("From a client that redacts before it sends: what its marks stand for."),
  editable: z
    .boolean()
    .optional()
    .describe(
      "With false, nobody can approve it with a patch. If the id already holds an edit, that is " +
        "`request_conflict`.",
    ),
  requestedBy: Id.optional().describe("The person on whose behalf it is asked. They cannot approve it."),
  ttlMs: Duration.optional().describe(
    "Without this or `expiresAt` there is no deadline. Asking again does not move it.",
  ),
  expiresAt: GivenTime.optional(),
  ...Requirement.shape,
  onDeny: z
    .enum(["continue", "fail"])
    .optional()
    .describe("With `fail`, a denial ends the task. The default is `continue`, and `fail` for LiveKit."),
  resume: ResumeTarget.optional().describe(
    "How the agent hears of the outcome. The default is `nats`, which also serves a long poll. With " +
      "`livekit`, `sessionId` defaults to the room, and the request is refused until a bridge has started once.",
  ),
  resumePayload: z
    .unknown()
    .optional()
    .describe("Returned in the resume. It is stored unredacted, and never shown to operators or logged."),
});

export type Kind = z.infer<typeof Kind>;
export type Priority = z.infer<typeof Priority>;
export type Choice = z.infer<typeof Choice>;
export type ResumeTarget = z.infer<typeof ResumeTarget>;
export type Request = z.infer<typeof Request>;
