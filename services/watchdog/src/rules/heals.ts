import { type Heal, type Instant, instant, redactText, type WorkerRecord } from "@handraise/contracts";
import type { WorkerSpec } from "@handraise/supervisors";
import { amend, announce, endTrouble, ms, owe, runningHeal, stopAsking } from "./record.ts";

const HEALS_KEPT = 5;

/** What a watchdog knows when it reviews a worker. Times are on the clock of NATS. */
export interface Moment {
  now: number;
  /** Since when this watchdog is sure that a report from the worker could have been stored. */
  listeningSince: number;
  /** Names the heal or the question, if one begins. */
  id: string;
  host: string;
  /** `busy`: it runs as many healers as it may. `elsewhere`: the healer belongs to another host. */
  healer: "ready" | "busy" | "elsewhere";
}

export const seconds = (span: number): string => `${Math.round(span / 100) / 10} s`;

/** Only on an operator's order, to us or to its supervisor. A worker says `stopped` after any signal, whoever sent it. */
export const isLeftAlone = (record: WorkerRecord): boolean =>
  Boolean(record.private.pausedBy) || record.supervisor?.state === "stopped";

/** What the passing of time calls for. The same record means nothing. */
export function review(current: WorkerRecord, spec: WorkerSpec, moment: Moment): WorkerRecord {
  const { now, listeningSince } = moment;
  const heal = runningHeal(current);
  if (heal) {
    if (now <= Math.max(ms(heal.startedAt), listeningSince) + spec.healTimeoutMs) return current;
    const waited = seconds(spec.healTimeoutMs);
    const error = heal.ranAt
      ? `The healer succeeded, but no restarted worker reported within ${waited}.`
      : `Neither the healer on ${heal.host} nor a restarted worker reported within ${waited}.`;
    return fail(current, heal.id, error, spec, instant(now));
  }

  const { ordered, gaveUp, watchedSince } = current.private;
  if (ordered) {
    const cause = { id: ordered.id, trigger: "manual", reason: `${ordered.by} asked for a restart.` } as const;
    return begin(current, cause, ms(ordered.at), spec, moment);
  }
  if (gaveUp || isLeftAlone(current)) return current;

  const isSilent = now > Math.max(ms(current.lastHeartbeatAt), ms(watchedSince), listeningSince) + spec.staleAfterMs;
  const record = isSilent && !current.private.trouble ? noteSilence(current, spec, now) : current;
  const { trouble } = record.private;
  // It may have recovered while nobody could hear it.
  if (!trouble || (trouble.trigger === "stale" && !isSilent)) return record;
  if (record.attempts >= spec.maxAttempts) return giveUp(record, moment.id, instant(now));

  const rested = record.attempts > 0 ? ms(record.heals[0]?.endedAt) + spec.backoffMs * 2 ** (record.attempts - 1) : 0;
  const cause = { id: moment.id, trigger: trouble.trigger, reason: trouble.reason };
  return now < rested ? record : begin(record, cause, Math.max(ms(trouble.since), rested), spec, moment);
}

function noteSilence(record: WorkerRecord, { staleAfterMs }: WorkerSpec, now: number): WorkerRecord {
  const reason = record.lastHeartbeatAt
    ? `It has sent no heartbeat for over ${seconds(staleAfterMs)}.`
    : "It has never sent a heartbeat.";
  return amend(record, { trouble: { trigger: "stale", reason, since: instant(now) } });
}

type Cause = Pick<Heal, "id" | "trigger" | "reason">;

function begin(current: WorkerRecord, cause: Cause, due: number, spec: WorkerSpec, moment: Moment): WorkerRecord {
  if (moment.healer === "busy") return current;
  // When the worker's whole host is down, only a watchdog elsewhere is left to say so.
  const patience = spec.staleAfterMs + spec.healTimeoutMs;
  if (moment.healer === "elsewhere" && moment.now < Math.max(due, moment.listeningSince) + patience) return current;

  const at = instant(moment.now);
  const heal: Heal = { ...cause, host: moment.host, startedAt: at, outcome: "running" };
  const heals = [heal, ...current.heals].slice(0, HEALS_KEPT);
  const claimed = amend(
    { ...current, heals, attempts: current.attempts + 1 },
    { healClaim: moment.id, ordered: undefined, signedOff: undefined },
  );
  const message = `${cause.reason} Attempt ${claimed.attempts} of ${spec.maxAttempts}, by ${spec.healer.kind}.`;
  const event = { event: "voice.worker.heal.attempt", severity: "warning", at, healId: heal.id, message } as const;
  const record = announce(claimed, heal.id, event);
  if (moment.healer === "ready") return record;
  return fail(record, heal.id, `No watchdog on the host ${spec.host} took the heal.`, spec, at);
}

const amendHeal = (record: WorkerRecord, heal: Heal, change: Partial<Heal>): WorkerRecord => ({
  ...record,
  heals: record.heals.with(0, { ...heal, ...change }),
});

export function healerFinished(current: WorkerRecord, healId: string, at: Instant): WorkerRecord {
  const heal = runningHeal(current);
  return heal?.id === healId && !heal.ranAt ? amendHeal(current, heal, { ranAt: at }) : current;
}

export function succeed(current: WorkerRecord, at: Instant, instance: string | undefined): WorkerRecord {
  const heal = runningHeal(current);
  if (!heal) return current;
  const record = endTrouble(amendHeal({ ...current, missedCalls: 0 }, heal, { outcome: "success", endedAt: at }), at);
  const message = `The worker reported in after ${seconds(ms(at) - ms(heal.startedAt))}.`;
  const event = "voice.worker.heal.success";
  return announce(record, heal.id, { event, severity: "info", at, healId: heal.id, instance, message });
}

export function fail(current: WorkerRecord, healId: string, why: string, spec: WorkerSpec, at: Instant): WorkerRecord {
  const heal = runningHeal(current);
  if (heal?.id !== healId) return current;
  const message = redactText(why);
  const failed = amendHeal(current, heal, { outcome: "failed", endedAt: at, error: message });
  const record = announce(failed, healId, {
    event: "voice.worker.heal.failed",
    severity: "error",
    at,
    healId,
    message,
  });
  const exhausted = record.attempts >= spec.maxAttempts && record.private.trouble && !isLeftAlone(record);
  return exhausted ? giveUp(record, healId, at) : record;
}

function giveUp(current: WorkerRecord, cause: string, at: Instant): WorkerRecord {
  const interventionId = `watchdog:${cause}`;
  const outcomes = current.heals
    .slice(0, current.attempts)
    .map(({ startedAt, error }) => `${startedAt}: ${error ?? "It came back, and did not stay healthy."}`);
  const context = [current.private.trouble?.reason, ...outcomes.reverse()].join("\n");
  const asking = amend({ ...current, interventionId }, { gaveUp: true });
  const record = owe(asking, { id: `ask ${interventionId}`, at, kind: "ask", interventionId, context });
  const message = `Healing has stopped, and a person is asked: ${interventionId}`;
  return announce(record, cause, { event: "voice.worker.heal.escalated", severity: "error", at, message });
}

/** Only an approval lets healing go on. After any other ending it waits for the worker, or for a restart by hand. */
export function answer(current: WorkerRecord, interventionId: string, approved: boolean, at: Instant): WorkerRecord {
  if (current.interventionId !== interventionId) return current;
  const record = { ...current, interventionId: null };
  if (!approved) return record;
  const { trouble } = record.private;
  return amend(stopAsking({ ...record, attempts: 0 }, at), { trouble: trouble && { ...trouble, since: at } });
}
