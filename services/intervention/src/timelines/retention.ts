import { setTimeout as delay } from "node:timers/promises";
import type { Entry } from "@handraise/bus";
import { sameJson, type TaskRecord } from "@handraise/contracts";
import type { Running } from "@handraise/runtime";
import type { LiveInterventions } from "@handraise/store";
import type { Context } from "../uses.ts";
import type { Assignments } from "./assignments.ts";

const HOUR_MS = 3_600_000;

/** Removes each task that has nothing open, with its events, once neither has changed for a whole retention. */
export function startRetention(
  { bus, log, stopping }: Context,
  live: LiveInterventions,
  assignments: Assignments,
): Running {
  const { retentionMs } = bus.store;
  /** Records up to this revision need no second look. A task with a lease gets a later one when it ends. */
  let cursor = 0;

  /** False if it has to wait. */
  async function retire({ key, revision, record }: Entry<TaskRecord> & { record: TaskRecord }, cutoff: number) {
    if (Date.parse(record.private.claim?.until ?? "") > cutoff) return false;
    const events = bus.timeline.log("task", record.namespace, record.id);
    const head = await events.head();
    if ((head && head.storedAt > cutoff) || live.openIn(record.namespace, record.id).length > 0) return false;
    // It may have been updated since, or removed by another replica and its name used again.
    if (!sameJson((await bus.tasks.read(key)) ?? null, record)) return true;
    if (record.private.forked) await assignments.withdraw(record);
    if (head) await bus.timeline.remove(events, head);
    await bus.tasks.remove(key, revision);
    return true;
  }

  async function sweep(): Promise<void> {
    const cutoff = Date.now() - retentionMs;
    let clear = true;
    await live.caughtUp();
    for await (const entry of bus.tasks.scan(">", cursor)) {
      if (stopping.aborted || Date.parse(entry.record.updatedAt) > cutoff) return;
      const isLeased = entry.record.leaseMs && !entry.record.endedAt;
      if (!isLeased && !(await retire(entry, cutoff))) clear = false;
      if (clear) cursor = entry.revision;
    }
  }

  const sweeping = (async () => {
    const everyMs = Math.min(HOUR_MS, Math.max(1000, retentionMs / 10));
    // The first wait is short, so that a service that is restarted often still gets to it.
    for (let ms = Math.min(everyMs, 60_000); retentionMs > 0; ms = everyMs) {
      await delay(ms * (0.5 + Math.random() / 2), undefined, { signal: stopping }).catch(() => {});
      if (stopping.aborted) return;
      await sweep().catch((err) => log.warn({ err }, "finished tasks are left for the next sweep"));
    }
  })();
  return { stop: () => sweeping };
}
