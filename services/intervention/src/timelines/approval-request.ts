import {
  contentOf,
  GivenTime,
  HandraiseError,
  type Hidden,
  Id,
  type Priority,
  parse,
  parseBody,
  Request,
  type SanitizedEvent,
  type SanitizedRequest,
  sanitizeRequest,
  spanMs,
  textIn,
} from "@handraise/contracts";
import { z } from "zod";

const PRIORITIES = new Map<string | undefined, Priority>([
  ["low", "low"],
  ["high", "high"],
  ["critical", "urgent"],
]);
const MAX_TIMEOUT_CHARS = 100;
const Named = z.object({ content: z.object({ approvalID: Id, expiresAt: GivenTime.optional() }) });

const namesSomething = (id: unknown) => (typeof id === "string" && id !== "") || Number.isSafeInteger(id);

/** A deadline that we cannot read must not become none. */
function timeoutMs(timeout: unknown): number | undefined {
  if (timeout === undefined || timeout === null || timeout === "") return undefined;
  const ms = typeof timeout === "string" && timeout.length <= MAX_TIMEOUT_CHARS && spanMs(timeout);
  if (ms) return ms;
  throw new HandraiseError("invalid_request", 'content.timeout: it must be a length of time such as "90s" or "1h30m".');
}

/** The event's counts of what is hidden, under the names that its texts have in the request. */
function hiddenAsAsked(event: SanitizedEvent, asked: { question: string; context: unknown[] }): Hidden | undefined {
  const { hidden, summary, contentText } = event;
  if (!hidden) return undefined;
  const { action, riskSummary } = contentOf(event);
  const sources = Object.entries({
    "content.action": action,
    "content.riskSummary": riskSummary,
    summary,
    contentText,
  });
  const joined = (path: string, texts: unknown[]): Hidden => {
    const names = texts.map((text) => sources.find(([, source]) => source === text)?.[0]);
    const [first, ...more] = hidden.filter((place) => names.includes(place.path));
    if (!first) return [];
    const add = (sum: Hidden[number], { marks, chars }: Hidden[number]) => ({
      ...sum,
      marks: sum.marks + marks,
      chars: sum.chars && chars && sum.chars + chars,
    });
    return [more.reduce(add, { ...first, path })];
  };
  const preview = /^content\.targetArgsPreview(?=\.|$)/;
  const inArguments = hidden
    .filter(({ path }) => preview.test(path))
    .map((place) => ({ ...place, path: place.path.replace(preview, "operation.arguments") }));
  return [...joined("question", [asked.question]), ...joined("context", asked.context), ...inArguments];
}

/**
 * The request that an `ApprovalRequested` event stands for. Its approval id is the request's gate, so it is unique
 * within the task, and comes back to the agent in the resume.
 */
export function requestFor(
  event: SanitizedEvent & { id: string; taskName: string; agentName: string },
): SanitizedRequest {
  const given = contentOf(event);
  const { approvalID, expiresAt } = parseBody(Named, {
    content: {
      approvalID: [given.approvalID, given.id].find(namesSomething) ?? event.toolCallID ?? event.id,
      expiresAt: given.expiresAt || undefined,
    },
  }).content;
  const action = textIn(event, "action");
  const tool = textIn(event, "targetTool") ?? event.toolName;
  const name = tool ?? (given.targetArgsPreview === undefined ? undefined : approvalID);
  const question = [action, event.summary].find((text) => text?.trim()) ?? `Approve ${tool ?? approvalID}?`;
  const context = new Set([textIn(event, "riskSummary"), event.summary, event.contentText]);
  const asked = { question, context: [...context].filter((text) => text && text !== question) };
  const request = parse(Request, {
    agentId: event.agentName,
    taskId: event.taskName,
    sessionId: event.sessionName,
    gateId: approvalID,
    question,
    context: asked.context.join("\n\n") || undefined,
    priority: PRIORITIES.get(textIn(event, "severity")?.toLowerCase()),
    operation: name && {
      name,
      arguments: given.targetArgsPreview,
      callId: event.toolCallID ?? textIn(event, "toolCallID"),
    },
    hidden: hiddenAsAsked(event, asked),
    // The worker hears only of approval or refusal, and would run the arguments that it has.
    editable: name ? false : undefined,
    ...(expiresAt ? { expiresAt } : { ttlMs: timeoutMs(given.timeout) }),
  });
  const { operation, ...sanitized } = sanitizeRequest(request, event.id);
  const whole =
    given.targetArgsPreview !== undefined && (given.targetArgsDigest ?? operation?.digest) === operation?.digest;
  return {
    ...sanitized,
    operation: operation && (whole ? operation : { ...operation, partial: true }),
    event: { ...event, hidden: undefined, content: { ...given, approvalID } },
  };
}
