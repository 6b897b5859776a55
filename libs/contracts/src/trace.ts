import { z } from "zod";
import { TimelineEvent } from "./event.ts";
import { Instant } from "./fields.ts";
import { Hidden } from "./hidden.ts";

const text = z.string().optional();
const count = z.int().optional();

export const Phase = z.enum(["Pending", "Running", "Succeeded", "Failed", "Cancelled"]);

/** A model request or a tool call, from its start to its end. */
export const Span = z.object({
  id: z.string(),
  name: text.describe("The tool, or the model."),
  status: z.enum(["running", "completed", "failed"]),
  startSeq: count,
  endSeq: count,
  startedAt: Instant.optional(),
  endedAt: Instant.optional(),
  durationMs: z.number().optional(),
  summary: text,
  error: text,
  inputTokens: count,
  outputTokens: count,
});

const Step = z.object({ name: text, status: z.string(), seq: z.int(), summary: text, createdAt: Instant });
const Issue = z.object({ seq: z.int(), type: z.string(), severity: z.string(), message: z.string() });
const Child = Span.pick({ startSeq: true, endSeq: true, startedAt: true, endedAt: true, summary: true }).extend({
  name: z.string(),
  agent: text,
  status: text,
});

export const Trace = z.object({
  task: z.object({
    namespace: z.string(),
    name: z.string(),
    phase: Phase,
    agentName: text,
    sessionName: text,
    resultAvailable: z.boolean(),
  }),
  latestSeq: z.int(),
  generatedAt: Instant,
  timeline: z.array(TimelineEvent),
  modelRequests: z.array(Span),
  toolCalls: z.array(Span),
  childTasks: z.array(Child),
  workspace: z.array(Step),
  artifacts: z.array(Step),
  errors: z.array(Issue),
  warnings: z.array(Issue),
  terminalEvent: TimelineEvent.optional(),
  rawUnpaired: z.array(TimelineEvent),
});

/** An intervention as its task's timeline shows it. */
export const Approval = z.object({
  id: z.string().describe("Unique within its task."),
  interventionId: z.string(),
  action: z.string(),
  riskSummary: text,
  targetTool: text,
  targetArgsDigest: text,
  targetArgsPreview: z.unknown().optional(),
  severity: text,
  toolCallID: text,
  status: z.enum(["pending", "approved", "declined", "expired", "cancelled"]),
  createdAt: Instant,
  expiresAt: Instant.optional(),
  decisionSeq: count,
  decisionTime: Instant.optional(),
  decisionReason: text,
  decisionActor: text,
  hidden: Hidden.optional().describe("Present if anything in it is hidden. Its riskSummary then says so too."),
  requestedBy: text,
  edited: z.literal(true).optional().describe("Only other arguments were approved, so it has no targetArgsDigest."),
  patch: z.unknown().optional().describe("The edit, as a JSON merge patch to the arguments."),
});

/** A task in the shape of Orka's resource. */
export const TaskResource = z.object({
  kind: z.literal("Task"),
  metadata: z.object({
    name: z.string(),
    namespace: z.string(),
    creationTimestamp: Instant,
    annotations: z.record(z.string(), z.string()),
  }),
  spec: z.object({
    type: z.literal("agent"),
    prompt: text,
    agentRef: z.object({ name: z.string() }).optional(),
    sessionRef: z.object({ name: z.string() }).optional(),
  }),
  status: z.object({
    phase: Phase,
    message: text.describe("The task's title, or that its lease ran out."),
    resultRef: z.object({ available: z.literal(true) }).optional(),
    progress: z.number(),
    startTime: Instant.optional(),
    completionTime: Instant.optional(),
  }),
});

export type Phase = z.infer<typeof Phase>;
export type Span = z.infer<typeof Span>;
export type Trace = z.infer<typeof Trace>;
export type Approval = z.infer<typeof Approval>;
export type TaskResource = z.infer<typeof TaskResource>;
