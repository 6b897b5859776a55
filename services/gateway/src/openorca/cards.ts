import { hiddenIn, type InterventionRecord, redact, stableId } from "@handraise/contracts";
import { exact, exactJson, prose } from "@handraise/contracts/visible";
import { hiddenNote, needsAnswer } from "@handraise/contracts/words";
import type { Card, LogEntry } from "./shapes.ts";

/**
 * Every open card is held in memory and sent in each snapshot, so none may be as large as a record can be.
 * @limit OpenOrca: A card's question, context and arguments, each
 */
const MAX_CHARS = 2000;
const MAX_OPTIONS = 20;
/** The client shows this much of a context, and all of a question. So a longer operation is in the question too. */
const LINE_CHARS = 45;

const cut = (text: string, max = MAX_CHARS): string =>
  text.length > max ? `${text.slice(0, max).replace(/\p{Surrogate}$/u, "")}… (cut; the inbox has all of it)` : text;
const clip = (text: string, max?: number): string => cut(prose(text), max);

const sentences = (...parts: (string | null | undefined | false)[]) => parts.filter(Boolean).join(" · ");

function deferral({ status, decision, deferredUntil }: InterventionRecord) {
  if (status !== "deferred" || !decision) return undefined;
  const until = deferredUntil ? ` until ${deferredUntil}` : "";
  return `Was deferred by ${decision.by.id}${until}${decision.reason ? `: ${clip(decision.reason, 200)}` : ""}`;
}

function progress({ review }: InterventionRecord) {
  if (!review?.approvals.length) return review && review.quorum > 1 && `Needs ${review.quorum} approvals`;
  const names = review.approvals.map(({ by }) => by.id).join(", ");
  return `Needs more approvals; so far ${names}${review.patch ? ", with an edit that approving here discards" : ""}`;
}

const callOf = ({ operation }: InterventionRecord) =>
  operation && `${exact(operation.name)} ${exactJson(operation.arguments)}`;

/** An approval holds only for what was shown, so a card that cuts it cannot approve it. */
export function isCut(record: InterventionRecord, call = callOf(record)): boolean {
  const covered = call ? [call] : [record.question, record.context ?? ""].map(prose);
  return record.kind === "confirm" && covered.some((text) => text.length > MAX_CHARS);
}

export function cardOf(record: InterventionRecord): Card {
  const { id, agentId, agentName, type, priority, kind, context, choices, requestedBy } = record;
  // The client has no place for an operation, and a person must see what they approve.
  const call = callOf(record);
  const shown = [call && cut(call), hiddenNote(hiddenIn(record))];
  // The stock dashboard shows no refusal, so the card itself must say why its Approve button does nothing.
  const elsewhere = needsAnswer(kind) && "Answer this in the handraise inbox";
  const overflow = isCut(record, call)
    ? ["Too long to approve here. Use the handraise inbox"]
    : call && call.length > LINE_CHARS
      ? shown
      : [];
  const requester = requestedBy && `Requested by ${exact(requestedBy)}`;
  return {
    id,
    agentId,
    agentName: prose(agentName),
    type,
    question: sentences(clip(record.question), ...overflow),
    context: sentences(...shown, deferral(record), progress(record), elsewhere, requester, context && clip(context)),
    options: choices?.slice(0, MAX_OPTIONS).map(({ label }) => clip(label, 200)),
    timestamp: record.updatedAt,
    priority,
  };
}

/** What the action log says of an intervention that has ended. The answer is left out: it is for the agent. */
export function logEntriesOf(record: InterventionRecord): LogEntry[] {
  const { status, decision, reason } = record;
  const id = stableId(record.namespace, record.id, record.createdAt);
  const question = clip(record.question, 200);
  const how = `${decision?.patch ? " with edits" : ""}${decision ? ` by ${decision.by.id}` : ""}`;
  const ending: LogEntry = {
    id,
    agentId: record.agentId,
    timestamp: record.resolvedAt ?? record.updatedAt,
    type: "decision",
    description: `${status[0]?.toUpperCase()}${status.slice(1)}${how}: ${question}`,
    details:
      sentences(decision?.patch && `Edits: ${cut(exactJson(redact(decision.patch)))}`, reason && clip(reason)) ||
      undefined,
    integration: "notes",
    outcome: status === "approved" ? "success" : "failure",
    // The client marks such an entry "Needs Approval" for good.
    requiresApproval: false,
  };
  if (record.delivery !== "undeliverable") return [ending];
  const lost = { description: `The outcome did not reach the agent: ${question}`, details: record.deliveryError };
  return [ending, { ...ending, ...lost, id: `${id}-undeliverable`, timestamp: record.updatedAt, outcome: "failure" }];
}
