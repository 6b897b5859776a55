import type { Request, Requirement } from "@handraise/contracts";
import type { StoredError } from "./errors.ts";

/** One call of an operation, or one step. */
export interface Effect {
  id: string;
  name: string;
  digest: string;
  /** A replay must make this call again before it makes a new one of its name, unless it is pure and had no review. */
  expected?: boolean;
  pure?: boolean;
}

export type Question = Pick<
  Request,
  "question" | "context" | "view" | "kind" | "choices" | "constraints" | "priority" | "ttlMs" | "editable"
> &
  Requirement;

export interface Opening {
  turn: string;
  input: unknown;
  sessionId?: string;
  taskId?: string;
  requestedBy?: string;
}

export type Ending =
  | { type: "result"; effect: Effect; value: unknown }
  /** Its function threw. */
  | { type: "failure"; effect: Effect; error: StoredError }
  /** Its function was not let through. */
  | { type: "refusal"; effect: Effect; error: StoredError };

/** A line of a journal. No entry says "approved": that is only ever read from the intervention. */
export type JournalEntry =
  | ({ type: "opened"; v: 1 } & Opening)
  | { type: "review"; effect: Effect; ask: Question }
  | { type: "started"; effect: Effect }
  | Ending
  /** Its failure ended the turn, and it is safe to run again. */
  | { type: "retry"; effect: Effect }
  | { type: "completed"; value: unknown };

export interface EffectState {
  effect: Effect;
  ask?: Question;
  /** How often an `unsafe_once` function was entered. */
  starts: number;
  ending?: Ending;
}

/** What a journal's entries add up to. */
export class History {
  readonly entries: JournalEntry[] = [];
  readonly effects = new Map<string, EffectState>();
  opening: Opening | undefined;
  completed: { value: unknown } | undefined;

  add(entry: JournalEntry): void {
    this.entries.push(entry);
    if (entry.type === "opened") {
      if (entry.v !== 1) throw new Error(`The journal has format ${entry.v}. Upgrade handraise to read it.`);
      this.opening = entry;
    } else if (entry.type === "completed") this.completed = entry;
    else {
      const state = this.effects.get(entry.effect.id) ?? { effect: entry.effect, starts: 0 };
      this.effects.set(entry.effect.id, state);
      if (entry.type === "review") state.ask = entry.ask;
      else if (entry.type === "started") state.starts++;
      else state.ending = entry.type === "retry" ? undefined : entry;
    }
  }
}
