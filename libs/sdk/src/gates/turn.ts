import { randomUUID } from "node:crypto";
import { Id, parse } from "@handraise/contracts";
import { z } from "zod";
import type { CallOptions } from "../link.ts";
import { withEither } from "../signals.ts";
import { type Advance, advance, type TurnResult } from "./advance.ts";
import { throughJson } from "./arguments.ts";
import type { Policy } from "./execution.ts";
import { readSnapshot, type Snapshot } from "./snapshot.ts";

export interface StartOptions extends CallOptions {
  /** The same id again continues that turn, or gives its result. */
  id?: string;
  sessionId?: string;
  taskId?: string;
  /** The person who started it, and who cannot approve its reviews. */
  requestedBy?: string;
}

const StartOptions = z.strictObject({
  id: Id.optional(),
  sessionId: Id.optional(),
  taskId: Id.optional(),
  requestedBy: Id.optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

/** A function that can stop for a person and go on in another process. Get one from `gates.turn`. */
export class Turn<Input, Value> {
  constructor(
    private readonly policy: Policy,
    readonly name: string,
    private readonly body: (input: Input) => unknown,
  ) {}

  /**
   * Runs until it completes or hibernates. It throws what the function throws. A failure that the function catches is
   * replayed as an `Error` with the same `name`, `message` and `code`. `signal` ends a wait for a person or for the
   * lease, and does not stop a running function.
   */
  async start(input: Input, options: StartOptions = {}): Promise<TurnResult<Value>> {
    const { id = `turn:${randomUUID()}`, signal, ...about } = parse(StartOptions, options);
    const opening = { turn: this.name, input: throughJson(input), ...about };
    return this.#advance({ turnId: id, opening, signal });
  }

  /**
   * Goes on with whatever has been decided. If nothing has, it hibernates again. It reads the journal and the decision
   * from handraise, and only checks a snapshot's reviews against them.
   */
  async resume(turn: string | Snapshot, { signal }: CallOptions = {}): Promise<TurnResult<Value>> {
    return this.#advance({ ...(typeof turn === "string" ? { turnId: parse(Id, turn) } : readSnapshot(turn)), signal });
  }

  /** Like `start`, but waits through every review and returns the function's value. */
  async run(input: Input, options: StartOptions = {}): Promise<Value> {
    let result = await this.start(input, options);
    while (result.status === "hibernated") {
      const { reviews } = result.snapshot;
      const decided = new AbortController();
      await withEither(decided.signal, options.signal, (signal) => {
        const waits = reviews.map(({ interruptId }) => this.policy.agent.wait(interruptId, { signal }));
        return Promise.race(waits).finally(() => decided.abort());
      });
      result = await this.resume(result.turnId, options);
    }
    return result.value;
  }

  async #advance(how: Omit<Advance, "turn" | "body">): Promise<TurnResult<Value>> {
    const result = await advance(this.policy, { ...how, turn: this.name, body: this.body });
    if (result.status === "failed") throw result.error;
    return result as TurnResult<Value>;
  }
}
