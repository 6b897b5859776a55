import type { Span, TimelineEvent, Trace } from "@handraise/contracts";
import { span, truncate } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { gist, textsOf } from "./events.ts";

const LINE_WIDTH = 160;
const UNDRAWN = /^(?:Task(?:Created|Started|Succeeded|Failed|Cancelled)|ToolCall|ModelRequest)/;

interface Node {
  words: unknown[];
  children: Node[];
}

const between = (from: string, to: string) => span(Date.parse(to) - Date.parse(from));

function spanNode(kind: string, { name, status, durationMs, inputTokens, outputTokens, error, summary }: Span): Node {
  const tokens = (inputTokens ?? outputTokens) !== undefined && `${inputTokens ?? "?"} → ${outputTokens ?? "?"} tokens`;
  const took = durationMs !== undefined && span(durationMs);
  return { words: [`${kind} ${name ?? ""}`.trim(), status, took, tokens, error ?? summary], children: [] };
}

function draw(nodes: Node[], indent: string, lines: string[]): void {
  for (const [index, { words, children }] of nodes.entries()) {
    const last = index === nodes.length - 1;
    const whole = words.filter(Boolean).join("  ");
    const text = truncate(oneLine(whole.slice(0, 4 * LINE_WIDTH)), LINE_WIDTH);
    lines.push(`${indent}${last ? "└─" : "├─"} ${text}`);
    draw(children, indent + (last ? "   " : "│  "), lines);
  }
}

/** A trace as a tree in the order of events. An approval stands under the tool call that it was asked for. */
export function traceTree({ task, timeline, modelRequests, toolCalls, warnings, terminalEvent, generatedAt }: Trace) {
  const spans = new Map<number | undefined, Node>();
  for (const each of modelRequests) spans.set(each.startSeq ?? each.endSeq, spanNode("model", each));
  for (const each of toolCalls) spans.set(each.startSeq ?? each.endSeq, spanNode("tool", each));

  const top: Node[] = [];
  const calls = new Map<string | undefined, Node>();
  const asked = new Map<unknown, { node: Node; event: TimelineEvent }>();
  for (const event of timeline) {
    const { interventionId, outcome, actor } = textsOf(event);
    const spanned = spans.get(event.seq);
    if (spanned) {
      top.push(spanned);
      if (event.toolCallID) calls.set(event.toolCallID, spanned);
    } else if (event.type === "ApprovalRequested") {
      const node = { words: ["approval", "pending", between(event.createdAt, generatedAt), gist(event)], children: [] };
      (calls.get(event.toolCallID)?.children ?? top).push(node);
      asked.set(interventionId, { node, event });
    } else if (event.type.startsWith("Approval")) {
      const request = asked.get(interventionId);
      const ending = actor ? `${outcome} by ${actor}` : outcome;
      request?.node.words.splice(1, 2, ending, between(request.event.createdAt, event.createdAt));
    } else if (!UNDRAWN.test(event.type)) top.push({ words: [event.type, gist(event)], children: [] });
  }

  const took = timeline[0] && between(timeline[0].createdAt, terminalEvent?.createdAt ?? generatedAt);
  const about = [task.agentName && `agent ${task.agentName}`, task.sessionName && `session ${task.sessionName}`];
  const lines = [oneLine([task.name, task.phase, took, ...about].filter(Boolean).join("  "))];
  draw(top, "", lines);
  for (const { seq, message } of warnings) lines.push(`warning, event ${seq}: ${message}`);
  return lines.join("\n");
}
