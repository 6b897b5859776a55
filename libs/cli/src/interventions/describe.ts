import type { Act, Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { escaped, exactValue, folded } from "@handraise/contracts/visible";
import { actWords, hiddenNote, needsAnswer, runWords } from "@handraise/contracts/words";
import { type Column, fields, relative } from "../output/index.ts";
import { oneLine, readable, shellWord } from "../terminal.ts";
import { fieldLines } from "./form.ts";

const json = (value: unknown, indent = 2) =>
  value === null || value === undefined
    ? undefined
    : escaped(JSON.stringify(exactValue(value, folded), null, indent), true);
const words = (text: string | null | undefined) => text && readable(text);
const when = (instant: string | null | undefined) => instant && `${instant} (${relative(instant)})`;
const line = (text: string | null | undefined) => text && oneLine(text);

export function statusOf(intervention: Intervention): string {
  const { status, review } = intervention;
  return isOpen(intervention) && review && review.quorum > 1
    ? `${status} ${review.approvals.length}/${review.quorum}`
    : status;
}

/** The columns of a list. Those that would be empty are left out. */
export function columnsFor(list: Intervention[]): Column<Intervention>[] {
  const columns: Column<Intervention>[] = [
    { title: "id", value: ({ id }) => id },
    { title: "status", value: statusOf },
    { title: "run", value: runWords },
    { title: "priority", value: ({ priority }) => priority },
    { title: "agent", value: ({ agentName }) => agentName, shrink: true },
    { title: "asked", value: ({ createdAt }) => relative(createdAt) },
    { title: "expires", value: (each) => (isOpen(each) ? relative(each.expiresAt) : undefined) },
    { title: "by", value: ({ decision }) => decision?.by.id },
    { title: "operation", value: ({ operation }) => operation?.name, shrink: true },
    { title: "question", value: ({ question }) => question, shrink: true },
  ];
  return columns.filter(({ value }) => list.some(value));
}

function actLine(act: Act): string {
  const parts = [act.at, actWords(act), json(act.answer, 0), json(act.patch, 0), act.reason && `(${act.reason})`];
  return oneLine(parts.filter(Boolean).join("  "));
}

/** All that a person needs in order to decide, with nothing cut. */
export function details(intervention: Intervention): string {
  const { agentId, agentName, choices, operation, decision, review, delivery, deliveryError } = intervention;
  const choiceLine = ({ value, label }: { value: unknown; label: string }) =>
    oneLine(label === String(value) ? label : `${value} (${label})`);
  const rules = review?.rules.map(({ quorum, approvers }) => oneLine(`${quorum} of ${approvers?.join(", ") ?? "any"}`));
  return fields({
    Id: line(intervention.id),
    Status: statusOf(intervention),
    Question: words(intervention.question),
    Context: words(intervention.context),
    Kind: intervention.kind,
    Choices: choices?.map(choiceLine).join("\n"),
    Fields: intervention.kind === "form" ? fieldLines(intervention) : undefined,
    Constraints: json(intervention.constraints),
    Operation: line(operation?.name),
    Arguments: json(operation?.arguments),
    Hidden: line(hiddenNote(intervention.hidden)),
    Editable: operation && intervention.editable === false ? "no" : undefined,
    Digest: operation?.digest,
    Priority: intervention.priority,
    Agent: line(agentName === agentId ? agentId : `${agentName} (${agentId})`),
    "Requested by": line(intervention.requestedBy),
    Task: line(intervention.taskId),
    Session: line(intervention.sessionId),
    Asked: when(intervention.createdAt),
    Deadline: when(intervention.expiresAt),
    Escalated: when(intervention.escalatedAt),
    Why: intervention.why?.map(({ message }) => oneLine(message)).join("\n"),
    Needs: rules?.join("\n"),
    Approvals: line(review?.approvals.map(({ by }) => by.id).join(", ")),
    Decision: line(decision && `${decision.action} by ${decision.by.id}`),
    Until: isOpen(intervention) ? when(intervention.deferredUntil) : undefined,
    Answer: json(decision?.answer ?? review?.answer),
    Patch: json(decision?.patch ?? review?.patch),
    Metadata: json(decision?.metadata),
    Reason: words(intervention.reason ?? decision?.reason),
    Ended: when(intervention.resolvedAt),
    Run: line([runWords(intervention), intervention.execution?.summary].filter(Boolean).join(": ")),
    Delivery: line(deliveryError ? `${delivery}: ${deliveryError}` : delivery),
    Trail: intervention.trail?.map(actLine).join("\n"),
    Approve: isOpen(intervention) ? approveHint(intervention, operation?.digest) : undefined,
  });
}

/** The command that approves it, ready to paste. With `digest`, it approves no other operation. */
export function approveHint(
  { id, kind, namespace }: Pick<Intervention, "id" | "kind" | "namespace">,
  digest?: string,
): string {
  const scope = namespace === "default" ? "" : ` --namespace ${shellWord(namespace)}`;
  const answer = kind === "form" ? " --field NAME=VALUE" : needsAnswer(kind) ? " --answer …" : "";
  const bound = digest ? ` --digest ${digest}` : "";
  return oneLine(`handraise approve${scope}${bound}${answer} ${id.startsWith("-") ? "-- " : ""}${shellWord(id)}`);
}
