import { type Instant, instant, type TaskRecord } from "@handraise/contracts";
import type { Verdict } from "./verdict.ts";

/** A timer that is applied later than this has waited through an outage or a backlog. */
const LATE_MS = 2000;
/** After an outage an agent needs this long to connect and repeat its renewal, however short its lease. */
const SHORTEST_GRACE_MS = 5000;
/** One silence earns a whole new lease only once, or daily restarts would keep a dead task with a long one alive. */
const LATER_GRACE_MS = 60_000;
const BACKLOG_PAUSE_MS = 1000;

/** What is known when a lease's timer is applied, in milliseconds since 1970. */
interface Hearing {
  now: number;
  /** When the task's last event was stored. */
  eventAt: number;
  /** Since when a renewal could have been stored. */
  listeningSince: number;
  /** When the oldest command that still waits in a queue was stored. */
  queuedSince: number;
}

/** A renewal leaves the timer alone: when that fires, it finds out how much longer the lease has. */
export function withLease(
  task: TaskRecord,
  { leaseMs, overHttp }: { leaseMs?: number; overHttp?: true },
  at: Instant,
): TaskRecord {
  if (leaseMs === undefined) return task;
  if (leaseMs === 0) return { ...task, leaseMs: undefined, private: { ...task.private, lease: undefined } };
  const due = (leaseMs === task.leaseMs && task.private.lease?.due) || instant(Date.parse(at) + leaseMs);
  return { ...task, v: 2, leaseMs, private: { ...task.private, lease: { due, overHttp } } };
}

export const leaseEnd = ({ updatedAt, leaseMs = Infinity }: TaskRecord, eventAt: number): number =>
  Math.max(Date.parse(updatedAt), eventAt) + leaseMs;

/** Fails a task that has been silent for its whole lease by its own fault, or else says when to look again. */
export function checkLease(task: TaskRecord, due: Instant, hearing: Hearing): Verdict<TaskRecord> {
  const { leaseMs } = task;
  const { lease } = task.private;
  if (task.endedAt || !leaseMs || lease?.due !== due) return { record: task };
  const { now, eventAt, listeningSince, queuedSince } = hearing;
  const lookAgain = (at: number, sparedAt = lease.sparedAt) => ({
    record: { ...task, private: { ...task.private, lease: { ...lease, due: instant(at), sparedAt } } },
  });

  const end = leaseEnd(task, eventAt);
  if (now < end) return lookAgain(end);

  const wasSpared = lease.sparedAt !== undefined && Date.parse(lease.sparedAt) > end - leaseMs;
  // Lateness counts once, because a clock that is ahead of that of NATS makes every timer look late.
  const since = !wasSpared && now - Date.parse(due) > LATE_MS ? now : listeningSince;
  const grace = Math.max(SHORTEST_GRACE_MS, wasSpared ? Math.min(leaseMs, LATER_GRACE_MS) : leaseMs);
  if (since > end - leaseMs && now < since + grace) return lookAgain(since + grace, instant(now));
  if (queuedSince <= end) return lookAgain(now + BACKLOG_PAUSE_MS);

  const reason = `The task's lease ran out: its agent was silent for ${leaseMs / 1000} s.`;
  return { record: { ...task, status: "failed", reason, updatedAt: instant(now), endedAt: instant(now) } };
}
