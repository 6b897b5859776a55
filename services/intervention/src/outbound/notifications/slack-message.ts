import { type Intervention, isOpen, type SlackButton, slackEscaped } from "@handraise/contracts";
import { prose } from "@handraise/contracts/visible";
import { hiddenNote } from "@handraise/contracts/words";
import type { Button, KnownBlock, RichTextBlockElement } from "@slack/web-api";
import type { Notice } from "./notifier.ts";
import { argumentsOf, cut, onceEnded, oneLine } from "./wording.ts";

/** @limit Slack: A question, context or arguments that can be approved there */
const TEXT_CHARS = 2500;
/** @limit Slack: The label of a choice that can be made there */
const LABEL_CHARS = 75;
/**
 * Slack cuts a label on screen at about 30 narrow characters, and sooner on a phone.
 * @limit Slack: Columns of a label, past which the buttons are numbered and the message lists the choices
 */
const LABEL_COLUMNS = 24;
const URL_CHARS = 3000;
/** @limit Slack: Choices that get buttons */
const MAX_CHOICE_BUTTONS = 10;

// Slack parses nothing in a rich text block's `text` element, so all that an agent wrote goes into one.
const literal = (text: string, bold = false) =>
  ({ type: "text", text: cut(prose(text), TEXT_CHARS), ...(bold && { style: { bold } }) }) as const;
export const paragraph = (text: string, bold?: boolean): RichTextBlockElement => ({
  type: "rich_text_section",
  elements: [literal(text, bold)],
});
export const richText = (...elements: RichTextBlockElement[]): KnownBlock => ({ type: "rich_text", elements });

/** Buttons that Slack would cut, or that read alike, go by number. The message then lists the choices in full. */
function choicesOf({ choices }: Intervention): { labels: string[]; list: string } {
  const labels = choices?.map(({ label }) => oneLine(label)) ?? [];
  const isCut = (label: string) => label.replace(/[^ -~]/gu, "..").length > LABEL_COLUMNS;
  const numbered =
    labels.some((label) => label === "" || isCut(label)) || new Set([...labels, "Deny"]).size <= labels.length;
  const lines = choices?.map(({ value, label }, at) => {
    const meant = label === String(value) ? "" : ` (${oneLine(String(value))})`;
    return `${numbered ? `${at + 1}. ` : ""}${labels[at]}${meant}`;
  });
  const listed = numbered || lines?.some((line, at) => line !== labels[at]);
  return {
    labels: numbered ? labels.map((label, at) => cut(`${at + 1}. ${label}`, LABEL_COLUMNS)) : labels,
    list: (listed && lines?.join("\n")) || "",
  };
}

/** A question as a Slack message, with buttons while it is open. */
export function slackMessage(intervention: Intervention, notice: Pick<Notice, "uid" | "link">, decidesHere = true) {
  const { agentName, question, context, operation, priority, namespace, taskId, requestedBy } = intervention;
  const hidden = hiddenNote(intervention.hidden);
  const { list } = choicesOf(intervention);
  const about = [
    `${priority} priority`,
    `namespace ${namespace}`,
    ...(taskId ? [`task ${taskId}`] : []),
    ...(requestedBy ? [`requested by ${requestedBy}`] : []),
  ];
  const buttons = buttonsFor(intervention, notice).filter(({ url }) => url || decidesHere);
  const blocks = [
    richText(paragraph(`${agentName} asks (${about.join(", ")})`)),
    richText(paragraph(question, true)),
    // As a quotation, so that it cannot pass for the lines that are ours.
    ...(context ? [richText({ type: "rich_text_quote", elements: [literal(context)] })] : []),
    ...(operation
      ? [richText({ type: "rich_text_preformatted", elements: [literal(argumentsOf(intervention))] })]
      : []),
    ...(list ? [richText({ type: "rich_text_quote", elements: [literal(list)] })] : []),
    { type: "divider" } as const,
    ...(hidden ? [richText(paragraph(hidden))] : []),
    richText(paragraph(isOpen(intervention) ? whileOpen(intervention) : onceEnded(intervention))),
    ...(buttons.length > 0 ? [{ type: "actions", elements: buttons } as const] : []),
  ];
  return { text: slackEscaped(cut(prose(`${agentName} asks: ${question}`), 300)), blocks };
}

/** The line that is put in a message's thread when its question wants attention again. */
export function slackNudge({ type, intervention: { question } }: Notice) {
  const line = `${type === "escalated" ? "Escalated, still unanswered" : "Reminder"}: ${cut(prose(question), 300)}`;
  return { text: slackEscaped(line), blocks: [richText(paragraph(line))] };
}

/** An approval holds only for what was shown, so what Slack cannot show whole is approved in the inbox. */
function whyNotHere(intervention: Intervention): string | undefined {
  const { kind, choices, question, context, review } = intervention;
  if (kind === "text_input") return "It needs a written answer";
  if (kind === "form") return "It is a form";
  if (review?.patch) return "Its arguments have been edited";
  if (
    [question, context ?? "", argumentsOf(intervention), choicesOf(intervention).list].some(
      (text) => prose(text).length > TEXT_CHARS,
    )
  ) {
    return "It is too long to show here";
  }
  const labels = choices?.map(({ label }) => slackEscaped(oneLine(label))) ?? [];
  const fits = labels.length <= MAX_CHOICE_BUTTONS && labels.every((label) => label.length <= LABEL_CHARS);
  return fits ? undefined : "Its choices do not fit here";
}

function whileOpen(intervention: Intervention): string {
  const { status, decision, deferredUntil, escalatedAt, expiresAt, review } = intervention;
  const approvers = review?.approvals.map(({ by }) => by.id) ?? [];
  const elsewhere = whyNotHere(intervention);
  const sentences = [
    status === "deferred" ? `Deferred by ${decision?.by.id}${deferredUntil ? ` until ${deferredUntil}` : ""}` : "Open",
    escalatedAt && "Escalated",
    review && review.quorum > 1 && `It needs ${review.quorum} approvals`,
    approvers.length > 0 && `Approvals so far: ${approvers.join(", ")}`,
    expiresAt && `Expires at ${expiresAt}`,
    elsewhere && `${elsewhere}, so answer it in the inbox`,
  ];
  return `${sentences.filter(Boolean).join(". ")}.`;
}

const button = (name: string, label: string, rest: Partial<Button>): Button => ({
  type: "button",
  action_id: `handraise.${name}`,
  text: { type: "plain_text", text: slackEscaped(label), emoji: false },
  ...rest,
});

export const openingButtons = (link: string | null): Button[] =>
  link && link.length <= URL_CHARS ? [button("open", "Open in the inbox", { url: link })] : [];

function buttonsFor(intervention: Intervention, { uid, link }: Pick<Notice, "uid" | "link">): Button[] {
  const { namespace, id, kind, choices, operation } = intervention;
  const value = (action: SlackButton["action"], choice?: number) =>
    JSON.stringify({ v: 1, namespace, id, uid, action, digest: operation?.digest, choice } satisfies SlackButton);

  const opening = openingButtons(link);
  if (!isOpen(intervention)) return opening;
  const approving = (choices &&
    choicesOf(intervention).labels.map((label, at) =>
      button(`choice.${at}`, label, { value: value("approve", at) }),
    )) ?? [button("approve", kind === "inform" ? "Seen" : "Approve", { value: value("approve"), style: "primary" })];
  const denying = kind === "inform" ? [] : [button("deny", "Deny", { value: value("deny"), style: "danger" })];
  return [...(whyNotHere(intervention) ? [] : approving), ...denying, ...opening];
}
