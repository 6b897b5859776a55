import type { Entry } from "@handraise/bus";
import { type Instant, type InterventionRecord, isOpen, type Kind, type Status, viewOf } from "@handraise/contracts";
import { matcher } from "@handraise/contracts/search";

export type Change = Entry<InterventionRecord> & { record: InterventionRecord };

/** Which interventions are wanted. Each field that is given narrows it. */
export interface Selection {
  namespace?: string;
  status?: Status | "open" | "final" | "all";
  agent?: string;
  task?: string;
  session?: string;
  kind?: Kind;
  operation?: string;
  /** Only those that ended at or after `since`, and before `until`. */
  since?: Instant;
  until?: Instant;
  /** Words that must all be in what an operator can see of it. */
  q?: string;
  /** Only an agent's resumes that are not acknowledged. */
  undelivered?: boolean;
}

/** The revisions above `after` and up to `upTo`, in an order. */
export interface Span {
  after: number;
  upTo: number;
  order: "asc" | "desc";
}

/** One step of a search, which has then looked at everything up to `revision`. */
export interface Step {
  revision: number;
  found?: Change;
  /** About how many ordinary records could have been read in its time. */
  effort: number;
}

type Fields = "namespace" | "status" | "agentId" | "taskId" | "sessionId" | "kind" | "resolvedAt" | "delivery";
type Selectable = Pick<InterventionRecord, Fields> & { operation: { name: string } | null };

const ORDINARY_CHARS = 2000;

export function fitsEnding(
  { status = "all", since, until }: Selection,
  item: Pick<Selectable, "status" | "resolvedAt">,
): boolean {
  if (status !== "all" && status !== item.status && status !== (isOpen(item) ? "open" : "final")) return false;
  if (!since && !until) return true;
  return item.resolvedAt !== null && item.resolvedAt >= (since ?? "") && (!until || item.resolvedAt < until);
}

/** All but the words, which need the whole record. */
export function fits(wanted: Selection, item: Selectable): boolean {
  const same = (given: string | undefined, actual: string | null | undefined) =>
    given === undefined || given === actual;
  return (
    same(wanted.namespace, item.namespace) &&
    same(wanted.agent, item.agentId) &&
    same(wanted.task, item.taskId) &&
    same(wanted.session, item.sessionId) &&
    same(wanted.kind, item.kind) &&
    same(wanted.operation, item.operation?.name) &&
    !(wanted.undelivered && item.delivery === "delivered") &&
    fitsEnding(wanted, item)
  );
}

/** Makes the step of looking at one record. */
export function examiner(wanted: Selection): (change: Change) => Step {
  const hasWords = wanted.q ? matcher(wanted.q) : undefined;
  return (change) => {
    const { record, revision, text } = change;
    const isWanted = fits(wanted, record) && (!hasWords || hasWords(viewOf(record, { role: "operator" })));
    return { revision, found: isWanted ? change : undefined, effort: Math.max(1, text.length / ORDINARY_CHARS) };
  };
}

/** Joins two searches that are each in `order`. Of a revision that both have, the first's is given. */
export async function* merged(
  order: Span["order"],
  first: AsyncGenerator<Step>,
  second: AsyncGenerator<Step>,
): AsyncGenerator<Step> {
  const sign = order === "asc" ? 1 : -1;
  let waiting = await first.next();
  for await (const step of second) {
    let doubled = false;
    for (; !waiting.done && sign * (waiting.value.revision - step.revision) <= 0; waiting = await first.next()) {
      doubled = waiting.value.revision === step.revision;
      yield waiting.value;
    }
    if (!doubled) yield step;
  }
  for (; !waiting.done; waiting = await first.next()) yield waiting.value;
}
