import {
  type Instant,
  instant,
  type RoomParticipant,
  type RoomRecord,
  type WorkerCall,
  type WorkerRecord,
} from "@handraise/contracts";
import type { WorkerSpec } from "@handraise/supervisors";
import { isLeftAlone, seconds } from "./heals.ts";
import { amend, announce, endTrouble, ms, runningHeal } from "./record.ts";

const ANSWERED_KEPT = 10;
const OTHERS_KEPT = 100;
const OTHERS_KEPT_MS = 24 * 3600 * 1000;
/** An agent that reconnects, or is handing over to another, is gone for a moment. */
const DROPPED_AFTER_MS = 2000;
const DROPPED_PATIENCE_MS = 10_000;

export const callerIn = (room: RoomRecord) =>
  room.participants.find(({ kind, outbound }) => kind === "sip" && !outbound);

/** A recorder or a hidden listener is no company for a caller. */
const isCompany = ({ hidden, kind }: RoomParticipant) => !hidden && kind !== "egress" && kind !== "ingress";

/** How the call in a room stands, if that can be said yet. Its `at` is the same whenever it is asked. */
export function sight(room: RoomRecord, { callWaitMs }: WorkerSpec, now: number): WorkerCall | undefined {
  const caller = callerIn(room);
  if (!caller) return undefined;
  const call = (outcome: WorkerCall["outcome"], at: number) => ({
    room: room.name,
    sid: room.sid,
    at: instant(at),
    outcome,
  });
  const company = room.participants.filter(
    (other) => other.identity !== caller.identity && isCompany(other) && (other.leftAt ?? "~") > caller.joinedAt,
  );
  const present = room.endedAt ? [] : room.participants.filter((each) => !each.leftAt && isCompany(each));
  const isWaiting = present.length === 1 && present[0]?.kind === "sip";
  const [first] = company;
  if (!first) {
    const overdue = ms(caller.joinedAt) + callWaitMs;
    return isWaiting && now >= overdue ? call("missed", overdue) : undefined;
  }

  const last = company.reduce((a, b) => (ms(b.leftAt) > ms(a.leftAt) ? b : a));
  const stranded = isWaiting && present[0]?.identity === caller.identity && last.kind === "agent";
  if (stranded && now >= ms(last.leftAt) + DROPPED_AFTER_MS) return call("dropped", ms(last.leftAt));
  return call("answered", Math.max(ms(caller.joinedAt), ms(first.joinedAt)));
}

/** Counts each call once, however many watchdogs see it and however often. */
export function noteCall(current: WorkerRecord, call: WorkerCall, spec: WorkerSpec): WorkerRecord {
  const known = current.calls.find(({ sid }) => sid === call.sid);
  if (known?.outcome === call.outcome) return current;
  // A watchdog whose view is behind must not undo what another has seen.
  if (known ? call.at <= known.at : call.at <= (current.private.callsForgottenAt ?? "")) return current;

  const record = keep(current, { ...known, ...call });
  if (call.outcome === "missed") return noteMiss(record, call, spec);
  const missedSince = current.calls.some(({ outcome, at }) => outcome === "missed" && at > call.at);
  if (call.outcome === "dropped" || missedSince) return record;
  const proved = current.heals[0]?.trigger === "calls" && !runningHeal(current);
  const well = { ...record, missedCalls: 0, attempts: proved ? 0 : record.attempts };
  return current.private.trouble?.trigger === "calls" ? endTrouble(well, call.at) : well;
}

function keep(record: WorkerRecord, call: WorkerCall): WorkerRecord {
  const all = [call, ...record.calls.filter(({ sid }) => sid !== call.sid)].sort((a, b) => ms(b.at) - ms(a.at));
  // A caller who may still be waiting, or has had the one dispatch, is remembered longer.
  const notable = all.filter(({ outcome, dispatchedAt }) => outcome !== "answered" || dispatchedAt);
  const recent = notable.slice(0, OTHERS_KEPT).filter(({ at }) => ms(call.at) - ms(at) < OTHERS_KEPT_MS);
  const kept = new Set([...all.slice(0, ANSWERED_KEPT), ...recent]);
  const forgotten = [all.find((each) => !kept.has(each))?.at, record.private.callsForgottenAt];
  const callsForgottenAt = forgotten.filter(Boolean).sort().at(-1);
  return amend({ ...record, calls: all.filter((each) => kept.has(each)) }, { callsForgottenAt });
}

function noteMiss(current: WorkerRecord, { sid, room, at }: WorkerCall, spec: WorkerSpec): WorkerRecord {
  const message = `A caller waited ${seconds(spec.callWaitMs)}, and no agent joined.`;
  const record = announce(current, sid, { event: "voice.worker.call.missed", severity: "error", at, room, message });
  // A call that came in before the last restart was over says nothing of the worker that runs now.
  const beforeRestart = ms(at) - spec.callWaitMs < ms(current.heals[0]?.endedAt);
  if (runningHeal(current) || beforeRestart || isLeftAlone(current)) return record;

  const missedCalls = record.missedCalls + 1;
  if (missedCalls < spec.missedCalls || record.private.trouble) return { ...record, missedCalls };
  const reason = `No agent joined ${missedCalls === 1 ? "a call" : `${missedCalls} calls in a row`}.`;
  return amend({ ...record, missedCalls }, { trouble: { trigger: "calls", reason, since: at } });
}

/** A caller gets one dispatch, and LiveKit drops one that no worker takes. So it is kept until it has a chance. */
export function isDispatchDue(record: WorkerRecord, sid: string, spec: WorkerSpec, now: number): boolean {
  const call = record.calls.find((each) => each.sid === sid);
  if (!spec.agentName || !call || call.outcome === "answered" || call.dispatchedAt) return false;
  if (runningHeal(record) || record.private.trouble || record.private.ordered || isLeftAlone(record)) return false;
  if (record.private.signedOff) return false;

  const startedAt = Math.max(0, ...record.private.instances.map(({ firstAt }) => ms(firstAt)));
  // A worker reports a moment before it has registered with LiveKit.
  if (now < startedAt + spec.dispatchDelayMs || now > ms(record.lastHeartbeatAt) + spec.staleAfterMs) return false;
  if (call.outcome === "dropped") {
    return ms(record.lastHeartbeatAt) > ms(call.at) || now >= ms(call.at) + DROPPED_PATIENCE_MS;
  }
  // Without a restart, the agent that was first sent may only be slow, and the caller would get two.
  return startedAt > ms(call.at) - spec.callWaitMs || now >= ms(call.at) + spec.callWaitMs;
}

export function claimDispatch(current: WorkerRecord, sid: string, claim: string, at: Instant): WorkerRecord {
  const calls = current.calls.map((call) => (call.sid === sid ? { ...call, dispatchedAt: at } : call));
  return amend({ ...current, calls }, { dispatchClaim: claim });
}
