import { type Resume, ReviewPayload } from "@handraise/contracts";
import { calls } from "../calls.ts";
import { pause } from "../retry.ts";
import { type Advance, advance, type TurnFailure, type TurnResult } from "./advance.ts";
import type { Policy } from "./execution.ts";

/** @limit Gates: Turns that `gates.serve` resumes at a time */
const TURNS_AT_ONCE = 32;
const MAX_RETRY_MS = 60_000;

export type TurnHandler = (result: TurnResult | TurnFailure) => unknown;

/** Resumes a turn for each decision. Unlike `onResume` it runs many at once, and leaves other resumes alone. */
export async function serveTurns(
  policy: Policy,
  bodies: Map<string, Advance["body"]>,
  handler: TurnHandler,
  signal: AbortSignal,
): Promise<void> {
  const { link } = policy.agent;
  const running = new Set<Promise<void>>();

  async function wake(resume: Resume, attempt: number): Promise<void> {
    const review = ReviewPayload.safeParse(resume.resumePayload).data?.review;
    const body = review && bodies.get(review.turn);
    if (!review || !body) return;
    try {
      const result = await advance(policy, {
        turn: review.turn,
        turnId: review.turnId,
        body,
        signal,
        acknowledge: false,
      });
      await handler(result);
      if (result.status !== "failed" || !result.retryable)
        return link.sendInBackground(calls.ack(resume.interventionId));
    } catch (error) {
      if (!signal.aborted) link.report(error);
    }
    const again = () => begin(resume, attempt + 1);
    pause(attempt + 3, signal, MAX_RETRY_MS).then(again, () => {});
  }

  function begin(resume: Resume, attempt: number): void {
    const work = wake(resume, attempt).finally(() => running.delete(work));
    running.add(work);
    link.finishBeforeClose(work);
  }

  for (let cursor = 0; !signal.aborted; ) {
    const page = await link.persist(() => link.transport.awaitResumes(cursor, signal), signal);
    for (const resume of page.resumes) {
      while (running.size >= TURNS_AT_ONCE) await Promise.race(running);
      begin(resume, 0);
    }
    cursor = page.next;
  }
}
