import { setTimeout as delay } from "node:timers/promises";
import { calls } from "./calls.ts";
import type { Link } from "./link.ts";
import { within } from "./signals.ts";

/** Long enough for a call that no replica answers to be queued. */
const SHORTEST_ATTEMPT_MS = 5000;

/** Renews the leases of an agent's tasks, for as long as this process is alive and connected. */
export class Leases {
  readonly #held = new Map<string, AbortController>();

  constructor(
    private readonly link: Link,
    private readonly agentId: string | undefined,
  ) {}

  hold(taskId: string, leaseMs: number): void {
    this.release(taskId);
    const held = new AbortController();
    this.#held.set(taskId, held);
    void this.link
      .during(held.signal, (signal) => this.#renew(taskId, leaseMs, signal))
      .catch((error) => {
        if (held.signal.aborted) return;
        this.#held.delete(taskId);
        // A denial or an operator may end a task at any time. Only one that has lost its lease has a reason.
        if (error.code !== "task_ended" || error.details.task?.reason) this.link.report(error);
      });
  }

  release(taskId: string): void {
    this.#held.get(taskId)?.abort();
    this.#held.delete(taskId);
  }

  async #renew(taskId: string, leaseMs: number, signal: AbortSignal): Promise<void> {
    const { link, agentId } = this;
    const everyMs = leaseMs / 3;
    // It names the lease again, since it may overtake a first update that waits in a queue.
    const call = calls.task(taskId, { status: "running", agentId, leaseMs });
    for (let waitMs = everyMs; ; ) {
      await delay(waitMs, undefined, { signal, ref: false }).catch(() => signal.throwIfAborted());
      const begun = performance.now();
      // A connection that hangs must not use up the lease.
      await within(Date.now() + Math.max(everyMs, SHORTEST_ATTEMPT_MS), signal, (each) => link.keepSending(call, each));
      waitMs = Math.max(0, everyMs - (performance.now() - begun));
    }
  }
}
