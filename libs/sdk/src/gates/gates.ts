import { Id, JournalClaim, type PendingReview, parse, Request, type ReviewPage } from "@handraise/contracts";
import { z } from "zod";
import type { Agent } from "../agent.ts";
import type { CallOptions } from "../link.ts";
import type { Advance } from "./advance.ts";
import { gateCalls } from "./calls.ts";
import { Control } from "./controls.ts";
import { currentExecution, type Policy } from "./execution.ts";
import { defineOperation, type OperationDefinition } from "./operation.ts";
import { step } from "./perform.ts";
import { serveTurns, type TurnHandler } from "./serve.ts";
import { Turn } from "./turn.ts";

export interface GatesOptions {
  controls?: Control[];
  /**
   * How long a reviewer has, counted from hibernation. Without it there is no deadline. An approval that is given in
   * time holds however late the turn is resumed.
   */
  approvalTtlMs?: number;
  /** How long a process may be silent before another takes its turn over. The default is 15 s. */
  leaseMs?: number;
}

const Options = z.strictObject({
  controls: z.array(Control).optional(),
  approvalTtlMs: Request.shape.ttlMs,
  leaseMs: JournalClaim.shape.leaseMs.default(15_000),
});

/** An agent's controls, with the operations and turns that they govern. */
export class Gates {
  readonly #policy: Policy;
  readonly #bodies = new Map<string, Advance["body"]>();

  constructor(agent: Agent, options: GatesOptions = {}) {
    this.#policy = { ...parse(Options, options), agent, controls: [...(options.controls ?? [])] };
  }

  /** Returns the function to call from a turn. */
  operation<Args = void, Result = unknown, Input = Args>(
    definition: OperationDefinition<Input, Args, Result>,
  ): (args: Input) => Promise<Awaited<Result>> {
    return defineOperation(this.#policy, definition);
  }

  /**
   * Journals what a replay must not do again, such as a model call or a look at the clock. No control sees it. Each
   * step needs a name of its own within the turn.
   */
  async step<Result>(name: string, work: () => Result): Promise<Awaited<Result>> {
    return await step(currentExecution(name), name, work);
  }

  /** `body` runs from its beginning on every resume, so all that varies or has an effect belongs in a step or an operation. */
  turn<Input = void, Value = unknown>(name: string, body: (input: Input) => Value): Turn<Input, Awaited<Value>> {
    if (this.#bodies.has(parse(Id, name))) throw new Error(`There is a turn "${name}" already.`);
    this.#bodies.set(name, body);
    return new Turn(this.#policy, name, body);
  }

  /** This agent's undecided reviews, in one session or in all. Their arguments are redacted. */
  async pendingReviews({ sessionId, signal }: { sessionId?: string } & CallOptions = {}): Promise<PendingReview[]> {
    const { link, agentId } = this.#policy.agent;
    // One that is deferred between two pages comes twice.
    const reviews = new Map<string, PendingReview>();
    for (let cursor: number | null = 0; cursor !== null; ) {
      const page = (await link.send(gateCalls.reviews(agentId, sessionId, cursor), { signal })) as ReviewPage;
      for (const review of page.reviews) reviews.set(review.interruptId, review);
      cursor = page.next;
    }
    return [...reviews.values()];
  }

  /**
   * Resumes these gates' turns as decisions arrive, those that arrived while it was away too. Call it once the turns
   * are defined. `handler` hears at least once how each resume ended. Returns the function that stops it.
   * `agent.onResume` acknowledges every resume of its agent, so give that another agent id.
   */
  serve(handler: TurnHandler = (result) => result.status === "failed" && this.#policy.agent.link.report(result.error)) {
    return this.#policy.agent.link.serve((signal) => serveTurns(this.#policy, this.#bodies, handler, signal));
  }
}
