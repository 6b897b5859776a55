import { contentOf, type TimelineEvent, textIn } from "./event.ts";

/** What an event says of the model request or tool call that it starts or ends. */
export interface SpanEdge {
  kind: "model_request" | "tool_call";
  starts: boolean;
  id: string | undefined;
  /** An end without an id belongs to the oldest open span of its group. */
  group: string;
}

export function spanEdge(event: TimelineEvent): SpanEdge | undefined {
  const starts = event.type.endsWith("Started");
  if (event.type.startsWith("ToolCall")) {
    return { kind: "tool_call", starts, id: event.toolCallID, group: event.toolName ?? "" };
  }
  if (!event.type.startsWith("ModelRequest")) return undefined;
  return { kind: "model_request", starts, id: textIn(event, "modelRequestID", "requestID", "id"), group: "" };
}

/** The worker's own measure if it sent one, since events can reach us late. */
export function durationOf(end: TimelineEvent, startedAt: string | undefined): number | undefined {
  const { durationMs } = contentOf(end);
  if (typeof durationMs === "number" && durationMs >= 0) return durationMs;
  return startedAt ? Math.max(0, Date.parse(end.createdAt) - Date.parse(startedAt)) : undefined;
}
