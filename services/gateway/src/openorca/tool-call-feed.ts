import { clip, stableId, type TimelineEvent } from "@handraise/contracts";
import type { Feed } from "./feed.ts";

/** How far back the action log is filled when OpenOrca is first used, in stored messages. */
const BACKLOG = 2000;
const DETAILS_CHARS = 500;

/** Puts each tool call into OpenOrca's action log when it ends. The log has no way to change an entry. */
export const toolCallFeed: Feed = (dashboard, { bus }, signal) => {
  const log = (event: TimelineEvent) => {
    if (event.type !== "ToolCallCompleted" && event.type !== "ToolCallFailed") return;
    dashboard.board(event.namespace).log({
      id: stableId(event.taskName, event.seq, event.createdAt),
      agentId: event.agentName ?? "",
      timestamp: event.createdAt,
      type: "api_call",
      description: `Called ${event.toolName ?? event.toolCallID ?? "a tool"}`,
      details: event.summary && clip(event.summary, DETAILS_CHARS),
      integration: "terminal",
      outcome: event.type === "ToolCallFailed" ? "failure" : "success",
      requiresApproval: false,
    });
  };
  return bus.timeline.follow(log, signal, BACKLOG);
};
