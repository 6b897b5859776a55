import {
  clip,
  type EventDraft,
  type EventType,
  type InterventionRecord,
  jsonBytes,
  type Outcome,
  type TaskRecord,
  textIn,
  truncateEvent,
} from "@handraise/contracts";

const TEXT_CHARS = 4096;
const PREVIEW_BYTES = 8192;

const ENDINGS: Record<Outcome, EventType> = {
  approved: "ApprovalApproved",
  denied: "ApprovalDeclined",
  expired: "ApprovalExpired",
  orphaned: "ApprovalCancelled",
  cancelled: "ApprovalCancelled",
};

const eventId = (record: InterventionRecord, stage: string) => `${record.private.uid}-${stage}`;
export const endingId = (record: InterventionRecord) => eventId(record, "ended");

function approvalEvent(record: InterventionRecord, taskName: string, stage: string, content: object) {
  const { event } = record.private;
  return {
    id: eventId(record, stage),
    namespace: record.namespace,
    taskName,
    sessionName: record.sessionId ?? undefined,
    agentName: record.agentId,
    toolName: record.operation?.name,
    toolCallID: record.operation?.callId,
    summary: clip(record.question, TEXT_CHARS),
    // Last, so that a worker's content cannot point a decision at another intervention.
    content: { ...content, approvalID: (event && textIn(event, "approvalID")) ?? record.id, interventionId: record.id },
  };
}

function describe({ question, context, operation, priority }: InterventionRecord) {
  const fits = jsonBytes(operation?.arguments) <= PREVIEW_BYTES;
  return {
    action: clip(question, TEXT_CHARS),
    riskSummary: context ? clip(context, TEXT_CHARS) : undefined,
    targetTool: operation?.name,
    targetArgsDigest: operation?.digest,
    targetArgsPreview: fits ? operation?.arguments : clip(JSON.stringify(operation?.arguments), TEXT_CHARS),
    severity: priority === "urgent" ? "critical" : priority,
  };
}

/** The worker's own event if it asked with one, and otherwise one that describes the request. */
export function approvalRequested(record: InterventionRecord, taskName: string): EventDraft {
  const { id: givenId, content: given, ...sent } = record.private.event ?? {};
  const { content, ...event } = approvalEvent(record, taskName, "requested", {
    ...(given ?? describe(record)),
    expiresAt: record.expiresAt ?? undefined,
    hidden: record.hidden,
    requestedBy: record.requestedBy,
  });
  const shown = Object.entries(sent).filter(([, value]) => value !== undefined);
  const stated = { severity: "info" as const, ...event, ...Object.fromEntries(shown) };
  return { ...stated, givenId, content, type: "ApprovalRequested", createdAt: record.createdAt };
}

export function approvalEnded(record: InterventionRecord, taskName: string, outcome: Outcome): EventDraft {
  const content = {
    outcome,
    reason: record.reason ?? undefined,
    actor: record.decision?.by.id,
    edited: record.decision?.patch ? true : undefined,
    approvedBy: outcome === "approved" ? record.review?.approvals.map(({ by }) => by.id) : undefined,
  };
  return {
    ...approvalEvent(record, taskName, "ended", content),
    ...(record.decision?.patch && { summary: clip(`Approved only with edits: ${record.question}`, TEXT_CHARS) }),
    type: ENDINGS[outcome],
    severity: outcome === "approved" ? "info" : "warning",
    createdAt: record.resolvedAt ?? record.updatedAt,
  };
}

const RUN_STAGES = { redeemed: "ToolCallStarted", succeeded: "ToolCallCompleted", failed: "ToolCallFailed" } as const;

/** The run of an attempt as a tool call. Whoever asks in another way records its own. */
export function runEvents(record: InterventionRecord, taskName: string): EventDraft[] {
  const { execution, operation } = record;
  if (!execution || !record.private.call) return [];
  const event = (stage: keyof typeof RUN_STAGES, createdAt: string, summary?: string): EventDraft => ({
    ...approvalEvent(record, taskName, stage, {}),
    toolCallID: operation?.callId ?? record.id,
    type: RUN_STAGES[stage],
    severity: stage === "failed" ? "error" : "info",
    summary,
    createdAt,
  });
  const { status, redeemedAt, reportedAt, summary } = execution;
  return [event("redeemed", redeemedAt), ...(reportedAt ? [event(status, reportedAt, summary)] : [])];
}

export function taskEvent(task: TaskRecord, type: string, createdAt: string): EventDraft {
  return truncateEvent({
    id: `${task.private.uid}-${type}`,
    namespace: task.namespace,
    taskName: task.id,
    sessionName: task.sessionId ?? undefined,
    agentName: task.agentId ?? undefined,
    type: type as EventType,
    severity: type === "TaskFailed" ? "error" : "info",
    summary: (type === "TaskFailed" && task.reason) || (task.title ?? undefined),
    createdAt,
  });
}

/** The event of a fork's making, for the timeline of `on`: its source, or the fork itself. */
export function forkEvent(fork: TaskRecord, on: TaskRecord, type: EventType): EventDraft {
  const { sourceTask, afterSeq } = fork.fork ?? {};
  return {
    ...taskEvent(on, type, fork.createdAt),
    id: `${fork.private.uid}-${type}-${on.private.uid}`,
    summary: `${fork.id} continues ${sourceTask} after event ${afterSeq}`,
    content: {
      sourceTaskName: sourceTask,
      newTaskName: fork.id,
      afterSeq,
      agent: fork.agentId,
      actor: fork.private.forked?.by,
    },
  };
}
