import {
  durationOf,
  endsTask,
  instant,
  type Span,
  type SpanEdge,
  spanEdge,
  type TaskRecord,
  type TimelineEvent,
  type Trace,
  textIn,
} from "@handraise/contracts";
import { OpenSpans } from "./open-spans.ts";
import { PHASES } from "./orka.ts";

const WENT_WRONG = /(?:Failed|Cancelled|Declined|Expired)$/;
const NOUNS = { tool_call: "tool call", model_request: "model request" };

const messageOf = (event: TimelineEvent) => event.summary || event.contentText || textIn(event, "error") || event.type;
const statusOf = ({ type }: TimelineEvent): Span["status"] =>
  type.endsWith("Started") ? "running" : type.endsWith("Failed") ? "failed" : "completed";

/** Builds a task's trace in one pass over its events. It leaves out `timeline`, which may be larger than memory. */
export class TraceBuilder {
  readonly #trace: Omit<Trace, "timeline">;
  readonly #open = { tool_call: new OpenSpans(), model_request: new OpenSpans() };
  readonly #children = new Map<string, Trace["childTasks"][number]>();

  constructor(
    task: Pick<TaskRecord, "namespace" | "id" | "status" | "agentId" | "sessionId"> &
      Partial<Pick<TaskRecord, "private">>,
  ) {
    this.#trace = {
      task: {
        namespace: task.namespace,
        name: task.id,
        phase: PHASES[task.status],
        agentName: task.agentId ?? undefined,
        sessionName: task.sessionId ?? undefined,
        resultAvailable: task.private?.result !== undefined,
      },
      latestSeq: 0,
      generatedAt: instant(),
      modelRequests: [],
      toolCalls: [],
      childTasks: [],
      workspace: [],
      artifacts: [],
      errors: [],
      warnings: [],
      rawUnpaired: [],
    };
  }

  add(event: TimelineEvent): void {
    const trace = this.#trace;
    const { seq, type, severity, summary, createdAt } = event;
    trace.latestSeq = seq;
    if (endsTask(type)) trace.terminalEvent = event;
    if (type === "ResultSubmitted") trace.task.resultAvailable = true;
    if (severity === "error" || WENT_WRONG.test(type))
      trace.errors.push({ seq, type, severity, message: messageOf(event) });
    if (type.startsWith("WorkspacePreparation"))
      trace.workspace.push({ status: statusOf(event), seq, summary, createdAt });
    if (type.startsWith("ArtifactUpload")) {
      const status = type.endsWith("Failed") ? "failed" : "uploaded";
      trace.artifacts.push({ name: textIn(event, "filename", "artifact", "name"), status, seq, summary, createdAt });
    }
    const edge = spanEdge(event);
    if (edge?.starts) this.#start(event, edge);
    else if (edge) this.#end(event, edge);
    this.#noteChild(event);
  }

  finish(): Omit<Trace, "timeline"> {
    const trace = this.#trace;
    const unfinished = (kind: SpanEdge["kind"], type: string) =>
      this.#spans(kind)
        .filter(({ status }) => trace.terminalEvent && status === "running")
        .map(({ startSeq = 0 }) => ({
          seq: startSeq,
          type,
          severity: "warning",
          message: `A ${NOUNS[kind]} never ended.`,
        }));
    const warnings = trace.warnings.concat(
      unfinished("model_request", "ModelRequestStarted"),
      unfinished("tool_call", "ToolCallStarted"),
    );
    return { ...trace, childTasks: [...this.#children.values()], warnings };
  }

  #spans(kind: SpanEdge["kind"]): Span[] {
    return kind === "tool_call" ? this.#trace.toolCalls : this.#trace.modelRequests;
  }

  #newSpan(event: TimelineEvent, { kind, id }: SpanEdge): Span {
    const span: Span = { id: id ?? `${kind.replace("_", "-")}-${event.seq}`, status: "running" };
    this.#spans(kind).push(span);
    return span;
  }

  #start(event: TimelineEvent, edge: SpanEdge): void {
    // A second start under an open id tells more of the same call.
    let span = edge.id === undefined ? undefined : this.#open[edge.kind].match(edge);
    if (!span) {
      span = Object.assign(this.#newSpan(event, edge), { startSeq: event.seq, startedAt: event.createdAt });
      this.#open[edge.kind].add(edge, span);
    }
    describe(span, event);
  }

  #end(event: TimelineEvent, edge: SpanEdge): void {
    const { seq, type, createdAt, inputTokens, outputTokens } = event;
    const started = this.#open[edge.kind].match(edge);
    if (!started) {
      this.#trace.rawUnpaired.push(event);
      const message = `The end of a ${NOUNS[edge.kind]} has no start.`;
      this.#trace.warnings.push({ seq, type, severity: "warning", message });
    }
    const span = started ?? this.#newSpan(event, edge);
    describe(span, event);
    Object.assign(span, { status: statusOf(event), endSeq: seq, endedAt: createdAt, inputTokens, outputTokens });
    span.durationMs = durationOf(event, span.startedAt);
    if (span.status === "failed") span.error = messageOf(event);
  }

  #noteChild(event: TimelineEvent): void {
    const forked = event.type === "TaskForkCreated" ? textIn(event, "newTaskName") : undefined;
    const name = forked ?? textIn(event, "childTaskName", "child_task_name", "childTask");
    if (name === undefined || name === event.taskName) return;
    const child = this.#children.get(name) ?? { name, startSeq: event.seq, startedAt: event.createdAt };
    this.#children.set(name, child);
    child.agent ??= textIn(event, "agent");
    child.summary = event.summary ?? child.summary;
    if (/(?:Completed|Failed)$/.test(event.type)) {
      Object.assign(child, { status: statusOf(event), endSeq: event.seq, endedAt: event.createdAt });
    }
  }
}

function describe(span: Span, event: TimelineEvent): void {
  span.name = event.toolName ?? event.model ?? span.name;
  span.summary = event.summary || span.summary;
}
