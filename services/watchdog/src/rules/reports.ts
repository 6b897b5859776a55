import type { Heal, Heartbeat, Instant, Supervision, WorkerRecord } from "@handraise/contracts";
import { succeed } from "./heals.ts";
import { amend, endTrouble, ms, runningHeal } from "./record.ts";

const MAX_INSTANCES = 50;
const MAX_ERROR_CHARS = 500;

export interface Report extends Heartbeat {
  namespace: string;
  workerId: string;
  /** When NATS stored it. */
  at: Instant;
  overHttp: boolean;
}

type Instance = WorkerRecord["private"]["instances"][number];

/** Applies what a worker said about itself. */
export function hear(current: WorkerRecord, report: Report): WorkerRecord {
  const { event, at, instance: id = "" } = report;
  if (event === "voice.worker.error") {
    if (current.lastError && current.lastError.at > at) return current;
    return { ...current, lastError: { at, message: report.message?.slice(0, MAX_ERROR_CHARS) ?? "" } };
  }
  const { reportedAt = "", instances } = current.private;
  const known = instances.find((each) => each.id === id);
  // Replicas share the queue, so a report can be overtaken by a later one.
  if (at < (event === "voice.worker.stopped" ? reportedAt : (known?.lastAt ?? ""))) return current;

  const isNew = event === "voice.worker.started" || (id !== "" && !known);
  const instance = { id, firstAt: isNew || !known ? at : known.firstAt, lastAt: at };
  const others = instances.filter((each) => each !== known);
  if (event === "voice.worker.stopped") {
    // A run that was replaced long ago does not speak for those that followed.
    if (isNew && others.length > 0) return current;
    const signedOff = isLastToStop(current, instance, others);
    return amend(current, { reportedAt: at, instances: others, signedOff: signedOff || undefined });
  }

  const fresh = others.filter(({ lastAt }) => ms(at) - ms(lastAt) < 2 * current.staleAfterMs);
  const heard = amend(current, { instances: [instance, ...fresh].slice(0, MAX_INSTANCES) });
  const alive = at < reportedAt ? heard : noteAlive(heard, report);
  const heal = runningHeal(current);
  if (heal) return provesRestart(heal, report, isNew) ? succeed(alive, at, report.instance) : alive;
  const { trouble } = current.private;
  if (trouble) return trouble.trigger === "stale" ? endTrouble(alive, at) : alive;
  return hasHeld(current, at) ? { ...alive, attempts: 0 } : alive;
}

const noteAlive = (record: WorkerRecord, { at, instance, overHttp }: Report): WorkerRecord =>
  amend(
    { ...record, lastHeartbeatAt: at, instance: instance ?? null },
    { reportedAt: at, overHttp, signedOff: undefined },
  );

/** A worker that ignores its calls goes on sending heartbeats, so those of the old run prove nothing. */
function provesRestart(heal: Heal, { at, instance }: Report, isNew: boolean): boolean {
  if (isNew) return at >= heal.startedAt;
  return heal.ranAt !== undefined && at >= heal.ranAt && (heal.trigger === "stale" || !instance);
}

/** A heal for missed calls is proved only by an answered call. */
const hasHeld = ({ heals: [heal], staleAfterMs }: WorkerRecord, at: Instant): boolean =>
  heal?.trigger !== "calls" && ms(at) - ms(heal?.endedAt) > staleAfterMs;

function isLastToStop(record: WorkerRecord, instance: Instance, others: Instance[]): boolean {
  const [heal] = record.heals;
  const unfinished = heal && heal.outcome !== "success" && record.attempts > 0;
  const endedByHealer = unfinished && (heal.outcome === "running" || instance.firstAt <= heal.startedAt);
  // One that was last heard before this one began has crashed. One that was heard since runs beside it.
  const othersRemain = others.some(({ lastAt }) => lastAt > instance.firstAt);
  return !endedByHealer && !othersRemain;
}

/** Applies what the supervisor said about the worker. */
export function supervise(current: WorkerRecord, supervisor: Supervision, at: Instant): WorkerRecord {
  const before = current.supervisor;
  if (runningHeal(current) || (before?.state === supervisor.state && before.detail === supervisor.detail)) {
    return current;
  }
  const record = { ...current, supervisor };
  if (supervisor.state === "stopped") return endTrouble(record, at);
  // It has just been started again, and needs time to report.
  return before?.state === "stopped" ? amend(record, { watchedSince: at }) : record;
}
