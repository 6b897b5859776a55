import { z } from "zod";
import { Id, Instant, identifiers } from "./fields.ts";
import { Hidden } from "./hidden.ts";
import { isObject } from "./is-object.ts";

const TASK_ENDINGS = ["TaskSucceeded", "TaskFailed", "TaskCancelled"] as const;
const APPROVAL_ENDINGS = ["ApprovalApproved", "ApprovalDeclined", "ApprovalExpired", "ApprovalCancelled"] as const;
const CALL_STEPS = ["CallListenedTo", "CallTakenOver", "CallHandedBack", "CallLeft", "CallEnded"] as const;

const stagesOf = <const Name extends string>(name: Name) =>
  [`${name}Started`, `${name}Completed`, `${name}Failed`] as const;

export const EventType = z.enum(
  [
    "TaskCreated",
    "TaskPhaseChanged",
    "TaskJobCreated",
    "TaskStarted",
    ...TASK_ENDINGS,
    "TaskForkRequested",
    "TaskForkCreated",
    ...stagesOf("Worker"),
    ...stagesOf("ModelRequest"),
    "ModelUsageUpdated",
    "ModelContextUpdated",
    "ModelMessage",
    "ContextTruncated",
    ...stagesOf("ToolCall"),
    ...stagesOf("WorkspacePreparation"),
    ...stagesOf("AgentRuntime"),
    "AgentRuntimeCommandStarted",
    "AgentRuntimeCancelled",
    "ResultSubmitted",
    "GatewayDeliveryCompleted",
    "ArtifactUploadCompleted",
    "ArtifactUploadFailed",
    "ApprovalRequested",
    ...APPROVAL_ENDINGS,
    "PlanUpdated",
    ...CALL_STEPS,
  ],
  { error: ({ input }) => `${JSON.stringify(input ?? null).slice(0, 80)} is not an event type` },
);

export const Severity = z.enum(["debug", "info", "warning", "error"]);

const Count = z.int().nonnegative();
const Label = z.string().max(1024);

export const Truncation = z
  .strictObject({
    summaryTruncated: z.boolean(),
    summaryOriginalChars: Count,
    contentTextTruncated: z.boolean(),
    contentTextOriginalChars: Count,
    contentJsonTruncated: z.boolean(),
    contentJsonOriginalBytes: Count,
  })
  .partial();

const details = z
  .object({
    sessionName: Id.describe("The default is the task's, and another is refused. A task without a session takes it."),
    agentName: Id.describe(
      "A NATS subject, or a token that is tied to an agent, overrides it. Any agent of the namespace " +
        "may append to any of its tasks, under its own name.",
    ),
    toolName: Label,
    toolCallID: Label.clone().register(identifiers, { isId: true }),
    provider: Label,
    model: Label,
    stopReason: Label,
    inputTokens: Count,
    outputTokens: Count,
    summary: z.string(),
    content: z
      .unknown()
      .describe(
        "If it is cut, it keeps its small fields and gains `truncated` and `preview`. On model events, " +
          "the provider, model, stop reason and token counts are also read from here.",
      ),
    contentText: z.string(),
    truncation: Truncation,
  })
  .partial().shape;

/** What a worker submits. */
export const SubmittedEvent = z.strictObject({
  id: Id.optional().describe(
    "Makes a retry harmless, as does the header `Idempotency-Key`. A retry gets the first answer while the " +
      "event is among the task's last 1,000, or was stored in the last 30 s. Each agent has its own ids in each " +
      "task.",
  ),
  type: EventType.describe(
    "Only the LiveKit bridge writes the `Call…` events. " +
      "Only the service writes the endings of a task or an approval, so from an agent they are `forbidden`. " +
      "`ApprovalRequested` opens a question that allows no edit, whose id is `content.approvalID`, " +
      "`content.id`, `toolCallID` or the event's id. The question is `content.action` or `summary`, and its " +
      "context `content.riskSummary`, `summary` and `contentText`. The operation is `content.targetTool` or " +
      "`toolName`, with `content.targetArgsPreview`. The deadline is `content.expiresAt` or a `content.timeout` " +
      "such as 1h30m, and the priority is `content.severity`. The same id with another question, preview or " +
      "`targetArgsDigest` is a conflict, and content that would be cut is `too_large`.",
  ),
  severity: z.unknown().optional().describe("debug, info, warning or error. Anything else is info."),
  streamType: z.literal("task").optional(),
  taskName: Id.optional().describe(
    "Needed over NATS. An unknown task comes into being, and an event after its end is still stored.",
  ),
  hidden: Hidden.optional().describe("For an ApprovalRequested that was redacted: what its marks stand for."),
  ...details,
});

/** An event as it is read, from a task's timeline or a session's. */
export const TimelineEvent = z.object({
  id: z.string(),
  namespace: z.string(),
  streamType: z.enum(["task", "session"]),
  streamID: z.string(),
  seq: z.int(),
  type: EventType,
  severity: Severity,
  taskName: z.string(),
  ...details,
  createdAt: Instant,
  taskSeq: z.int().optional().describe("In a session: its place in its task."),
  taskStreamID: z.string().optional(),
});

export const EventPage = z.object({
  namespace: z.string(),
  streamType: TimelineEvent.shape.streamType,
  streamID: z.string(),
  afterSeq: z.int(),
  latestSeq: z.int(),
  events: z.array(TimelineEvent),
});

export const EventReceipt = TimelineEvent.pick({ id: true, seq: true, createdAt: true });

export type EventType = z.infer<typeof EventType>;
export type Truncation = z.infer<typeof Truncation>;
export type SubmittedEvent = z.infer<typeof SubmittedEvent>;
export type TimelineEvent = z.infer<typeof TimelineEvent>;
export type EventPage = z.infer<typeof EventPage>;
export type EventReceipt = z.infer<typeof EventReceipt>;

/** An event before the timeline gives it its place. */
export interface EventDraft extends Omit<TimelineEvent, "streamType" | "streamID" | "seq"> {
  /** What makes it the same event again. The service chooses it, so no worker can use up another event's. */
  id: string;
  /** The id that readers see, if its worker gave one. */
  givenId?: string;
}

export const endsTask = (type: string): boolean => (TASK_ENDINGS as readonly string[]).includes(type);
export const endsApproval = (type: string): boolean => (APPROVAL_ENDINGS as readonly string[]).includes(type);
/** What a person did in a LiveKit call. Only a bridge says so, and format 1 has no such event. */
export const isCallStep = (type: string): boolean => (CALL_STEPS as readonly string[]).includes(type);

export const contentOf = ({ content }: { content?: unknown }): Record<string, unknown> =>
  isObject(content) ? content : {};

/** The first of these fields of an event's content that holds text. */
export function textIn(event: { content?: unknown }, ...names: string[]): string | undefined {
  const content = contentOf(event);
  return names.map((name) => content[name]).find((value): value is string => typeof value === "string" && value !== "");
}
