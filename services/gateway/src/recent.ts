import { setImmediate } from "node:timers/promises";
import { type Intervention, instant, viewOf } from "@handraise/contracts";
import { z } from "zod";
import type { Bus } from "./uses.ts";

const DAY_MS = 24 * 3600_000;
/** @limit Policies: The latest questions that the inbox's chart, draft and test read. Large ones count for more. */
const MAX_EFFORT = 20_000;
const MAX_MS = 10_000;
/** After this long, the gateway's other requests get their turn. */
const TURN_MS = 10;

export const Days = z.coerce
  .number()
  .int()
  .min(1)
  .max(365)
  .default(30)
  .describe(
    `How far back to look. At most the latest ${MAX_EFFORT} questions are read, for at most ${MAX_MS / 1000} s.`,
  );

/** The questions that ended lately, newest first, at a cost that does not grow with the history. */
export class Recent implements AsyncIterable<Intervention> {
  /** What has been covered, once it has been read. */
  readonly sample: { since: string; complete: boolean };

  constructor(
    private readonly bus: Bus,
    private readonly wanted: { namespace: string; operation?: string },
    days: number,
  ) {
    this.sample = { since: instant(Date.now() - days * DAY_MS), complete: true };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Intervention> {
    const selection = { ...this.wanted, status: "final", since: this.sample.since } as const;
    const seen = new Set<string>();
    const began = Date.now();
    let [spent, turn, reached] = [0, began, instant(began)];
    for await (const { found, effort } of this.bus.interventions.select(selection, "desc")) {
      if (spent >= MAX_EFFORT || Date.now() - began > MAX_MS) {
        Object.assign(this.sample, { since: reached, complete: false });
        return;
      }
      spent += effort;
      if (found && !seen.has(found.key)) {
        seen.add(found.key);
        reached = found.record.updatedAt;
        yield viewOf(found.record, { role: "operator" });
      }
      if (Date.now() - turn > TURN_MS) turn = await setImmediate().then(Date.now);
    }
  }
}
