import { type AppliedPolicy, type Policy, type StandingRecord, spanMs } from "@handraise/contracts";
import { covers } from "../review.ts";
import type { Allowance } from "./budget.ts";
import type { Question } from "./question.ts";

/** A named policy, a rule of `policy set` or a standing approval, in the one shape in which they are judged. */
export interface Entry extends Omit<Policy, "namespace">, Partial<Omit<AppliedPolicy, "operation">> {
  allowance?: Allowance;
  standing?: StandingRecord;
}

export function entryOf(policy: Omit<Policy, "namespace"> & Partial<AppliedPolicy>): Entry {
  const { budget } = policy;
  return { ...policy, allowance: budget && { perMs: spanMs(budget.per) ?? 0, count: budget.count, max: budget.max } };
}

export function standingEntry(standing: StandingRecord): Entry {
  const { name, operation, when, commands, commandIn, author, count, createdAt, expiresAt } = standing;
  // Twice its life, so that the span takes in every approval whatever the replicas' clocks say.
  const allowance = count ? { count, perMs: 2 * (Date.parse(expiresAt) - Date.parse(createdAt)) } : undefined;
  return { name, operation, when, commands, commandIn, then: "approve", author, version: 1, allowance, standing };
}

/** A namespace's policies, found by operation without going through them all. */
export class PolicyBook {
  readonly #byName = new Map<string, Entry[]>();
  readonly #patterns: Entry[] = [];

  constructor(policies: Parameters<typeof entryOf>[0][] = []) {
    for (const entry of policies.map(entryOf)) {
      const { operation } = entry;
      if (operation.endsWith("*")) this.#patterns.push(entry);
      else this.#byName.get(operation)?.push(entry) ?? this.#byName.set(operation, [entry]);
    }
  }

  covering(name = ""): Entry[] {
    return [...(this.#byName.get(name) ?? []), ...this.#patterns.filter(({ operation }) => covers(operation, name))];
  }
}

// The agent names the operation, so here a name that ends in `*` is only a name.
const shelfOf = (agentId: string, operation: string, scope: string, id: string | null, digest = "") =>
  JSON.stringify([agentId, operation, scope, id, digest]);

function shelfFor({ agentId, operation, scope, sessionId, taskId, digest }: StandingRecord): string {
  return shelfOf(agentId, operation, scope, { session: sessionId, task: taskId, agent: null }[scope], digest);
}

/** A namespace's standing approvals, found by whom and what they are for. */
export class StandingBook {
  readonly #byName = new Map<string, StandingRecord>();
  readonly #shelves = new Map<string, Map<string, Entry>>();

  add(standing: StandingRecord): void {
    if (standing.endedAt) return void this.remove(standing.name);
    const shelf = this.#shelves.get(shelfFor(standing)) ?? new Map<string, Entry>();
    this.#shelves.set(shelfFor(standing), shelf.set(standing.name, standingEntry(standing)));
    this.#byName.set(standing.name, standing);
  }

  remove(name: string): void {
    const known = this.#byName.get(name);
    if (!known) return;
    this.#byName.delete(name);
    const shelf = this.#shelves.get(shelfFor(known));
    shelf?.delete(name);
    if (shelf?.size === 0) this.#shelves.delete(shelfFor(known));
  }

  covering({ agentId, askedWith, operation, sessionId, taskId }: Question, now: string): Entry[] {
    if (!operation || this.#byName.size === 0) return [];
    const scopes = Object.entries({ task: taskId, session: sessionId, agent: null });
    const shelves = scopes.flatMap(([scope, id]) =>
      [operation.digest, ""].map((digest) => this.#shelves.get(shelfOf(agentId, operation.name, scope, id, digest))),
    );
    const holds = ({ standing }: Entry) =>
      standing && now < standing.expiresAt && (askedWith === undefined || askedWith === standing.askedWith);
    return shelves.flatMap((shelf) => [...(shelf?.values() ?? [])].filter(holds));
  }
}
