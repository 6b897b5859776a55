import { jsonBytes } from "./body.ts";
import { HandraiseError } from "./errors.ts";
import {
  contentOf,
  endsApproval,
  endsTask,
  isCallStep,
  Severity,
  type SubmittedEvent,
  type TimelineEvent,
  type Truncation,
  textIn,
} from "./event.ts";
import { Redactor } from "./hidden.ts";
import { redact } from "./redaction.ts";

/** @limit Timelines: An event's `summary`, after which it is cut and `truncation` says so */
const MAX_SUMMARY_CHARS = 4096;
/** @limit Timelines: The same for `contentText` */
const MAX_TEXT_CHARS = 32_768;
/** @limit Timelines: The same for `content` */
const MAX_CONTENT_BYTES = 65_536;
const MAX_LABEL_CHARS = 1024;
const PREVIEW_CHARS = 8192;
const KEPT_FIELDS = { count: 32, bytes: 512 };
const TELEMETRY = /^Model(?:Request|Usage|Context)/;

type Payload = Pick<SubmittedEvent, "summary" | "contentText" | "content" | "truncation">;
export type SanitizedEvent = Omit<SubmittedEvent, "streamType"> & Pick<TimelineEvent, "severity">;

/** The start of `text`, if it has more than `max` characters, and how many it has. No character is split. */
function overflow(text: string | undefined, max: number): { start: string; chars: number } | undefined {
  const characters = text && text.length > max ? [...text] : [];
  if (characters.length <= max) return undefined;
  return { start: `${characters.slice(0, max - 1).join("")}…`, chars: characters.length };
}

export const clip = (text: string, max: number): string => overflow(text, max)?.start ?? text;

/** Cuts what is too long, and says so. What an earlier cut said of the original stands. */
export function truncateEvent<Event extends Payload>(event: Event): Event {
  const summary = overflow(event.summary, MAX_SUMMARY_CHARS);
  const text = overflow(event.contentText, MAX_TEXT_CHARS);
  const bytes = jsonBytes(event.content);
  if (!summary && !text && bytes <= MAX_CONTENT_BYTES) return event;

  const cut = { ...event };
  const truncation: Truncation = { ...event.truncation };
  if (summary) {
    cut.summary = summary.start;
    truncation.summaryTruncated = true;
    truncation.summaryOriginalChars ??= summary.chars;
  }
  if (text) {
    cut.contentText = text.start;
    truncation.contentTextTruncated = true;
    truncation.contentTextOriginalChars ??= text.chars;
  }
  if (bytes > MAX_CONTENT_BYTES) {
    // The small fields stay, since a trace pairs events by the ids among them.
    const small = Object.entries(contentOf(event)).filter((field) => jsonBytes(field) <= KEPT_FIELDS.bytes);
    const preview = clip(JSON.stringify(event.content), PREVIEW_CHARS);
    cut.content = { ...Object.fromEntries(small.slice(0, KEPT_FIELDS.count)), truncated: true, preview };
    truncation.contentJsonTruncated = true;
    truncation.contentJsonOriginalBytes ??= bytes;
  }
  return { ...cut, truncation };
}

/** Orka's workers put these figures in the content, and its clients read them from the event. */
function telemetryOf(event: SubmittedEvent): Partial<SubmittedEvent> {
  const content = contentOf(event);
  const count = (...names: string[]) =>
    names
      .map((name) => content[name])
      .find((value): value is number => Number.isSafeInteger(value) && Number(value) >= 0);
  return {
    provider: event.provider ?? textIn(event, "provider", "gen_ai.provider.name"),
    model: event.model ?? textIn(event, "model", "gen_ai.response.model", "gen_ai.request.model"),
    stopReason: event.stopReason ?? textIn(event, "stopReason", "stop_reason", "finishReason"),
    inputTokens:
      event.inputTokens ??
      count("inputTokens", "input_tokens", "promptTokens", "prompt_tokens", "gen_ai.usage.input_tokens"),
    outputTokens:
      event.outputTokens ??
      count("outputTokens", "output_tokens", "completionTokens", "completion_tokens", "gen_ai.usage.output_tokens"),
  };
}

/**
 * Refuses what no worker may write, removes secrets, and then cuts what is too long.
 * The SDK, the gateway and the store each do this before they pass an event on.
 */
export function sanitizeEvent(
  { streamType: _always, ...given }: SubmittedEvent,
  { byService = false } = {},
): SanitizedEvent {
  if (isCallStep(given.type) && !byService)
    throw new HandraiseError("forbidden", `Only a LiveKit bridge writes ${given.type}.`);
  if (endsTask(given.type) || endsApproval(given.type)) {
    const writer = endsTask(given.type) ? "a task update" : "a decision, a deadline or a cancellation";
    throw new HandraiseError("forbidden", `Only ${writer} writes ${given.type}.`);
  }
  const severity = typeof given.severity === "string" && given.severity.trim().toLowerCase();
  const redactor = new Redactor(given.hidden);
  const event = {
    ...given,
    ...(TELEMETRY.test(given.type) && telemetryOf(given)),
    severity: Severity.options.find((known) => known === severity) ?? "info",
    summary: redactor.redact("summary", given.summary),
    contentText: redactor.redact("contentText", given.contentText),
    content: redactor.redact("content", given.content),
    hidden: given.type === "ApprovalRequested" ? redactor.hidden : undefined,
  };
  for (const field of ["toolName", "toolCallID", "provider", "model", "stopReason"] as const) {
    const label = event[field];
    event[field] = label ? clip(redact(label), MAX_LABEL_CHARS) : undefined;
  }
  if (event.type === "ApprovalRequested" && jsonBytes(event.content) > MAX_CONTENT_BYTES) {
    const limit = `${MAX_CONTENT_BYTES / 1024} KiB`;
    throw new HandraiseError("too_large", `content: a reviewer must see all of it, so it is at most ${limit}.`);
  }
  return truncateEvent(event);
}
