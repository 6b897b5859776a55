import { z } from "zod";
import { Instant, instant } from "./fields.ts";
import { Heartbeat } from "./heartbeat.ts";

export const WorkerEvent = z.object({
  id: z.string(),
  namespace: z.string(),
  workerId: z.string(),
  event: z.enum([
    ...Heartbeat.shape.event.unwrap().options,
    "voice.worker.heal.attempt",
    "voice.worker.heal.success",
    "voice.worker.heal.failed",
    "voice.worker.heal.escalated",
    "voice.worker.call.missed",
    "voice.worker.call.dispatched",
    "voice.worker.paused",
    "voice.worker.resumed",
  ]),
  severity: z.enum(["debug", "info", "warning", "error"]),
  at: Instant,
  instance: z.string().optional(),
  message: z.string().optional(),
  healId: z.string().optional(),
  room: z.string().optional(),
});

const Heal = z.object({
  id: z.string(),
  trigger: z.enum(["stale", "calls", "manual"]),
  reason: z.string(),
  host: z.string().describe("The host of the watchdog that took it."),
  startedAt: Instant,
  ranAt: Instant.optional().describe("When the healer finished without an error."),
  endedAt: Instant.optional(),
  outcome: z.enum(["running", "success", "failed"]),
  error: z.string().optional(),
});

const Call = z.object({
  room: z.string(),
  sid: z.string(),
  at: Instant,
  outcome: z.enum(["answered", "missed", "dropped"]).describe("`dropped`: the agent left and the caller stayed."),
  dispatchedAt: Instant.optional().describe("When a new agent was sent for."),
});

const Supervision = z.object({
  state: z.enum(["running", "down", "stopped", "unknown"]).describe("`stopped` is on purpose, `down` is not."),
  detail: z.string(),
});

export const Worker = z.object({
  id: z.string(),
  namespace: z.string(),
  status: z.enum(["healthy", "starting", "unhealthy", "healing", "failed", "stopped", "paused", "unknown"]),
  reason: z.string().nullable().describe("Why it is not healthy."),
  lastHeartbeatAt: Instant.nullable(),
  heartbeatAgeMs: z.number().nullable(),
  staleAfterMs: z.number(),
  instance: z.string().nullable(),
  lastError: z.object({ at: Instant, message: z.string() }).nullable(),
  healer: z.enum(["launchd", "systemd", "kubernetes", "command"]),
  host: z.string().nullable(),
  rooms: z.string().nullable(),
  agentName: z.string().nullable(),
  supervisor: Supervision.nullable(),
  missedCalls: z.number().describe("Calls in a row that no agent joined."),
  attempts: z.number().describe("Heals since it last stayed healthy."),
  interventionId: z.string().nullable().describe("The question that was put to a person when healing stopped."),
  calls: z.array(Call).describe("The latest, newest first."),
  heals: z.array(Heal).describe("The latest, newest first."),
});

export const WorkerAction = z.enum(["restart", "pause", "resume", "forget"]);

export type WorkerEvent = z.infer<typeof WorkerEvent>;
export type Heal = z.infer<typeof Heal>;
export type WorkerCall = z.infer<typeof Call>;
export type Supervision = z.infer<typeof Supervision>;
export type Worker = z.infer<typeof Worker>;
export type WorkerAction = z.infer<typeof WorkerAction>;

/** What an operator asks of the watchdog. `id` becomes the id of the heal. */
export interface WorkerOrder {
  v: 1;
  id: string;
  action: WorkerAction;
  namespace: string;
  workerId: string;
  by: string;
}

/** What must follow from a change. It is committed with the change, and removed once it is done. */
export type WorkerEffect = { id: string; at: Instant } & (
  | { kind: "event"; event: WorkerEvent }
  | { kind: "ask"; interventionId: string; context: string }
  | { kind: "withdraw"; interventionId: string }
);

/** A worker as it is stored. It names the kind of healer, and never what that runs. */
export interface WorkerRecord extends Omit<Worker, "status" | "reason" | "heartbeatAgeMs"> {
  v: 1;
  private: {
    /** The workers file that lists it. */
    source: string;
    /** That file no longer lists it. */
    retired?: boolean;
    /** Silence before this time does not count. */
    watchedSince: Instant;
    /** The time of the last report that was applied. */
    reportedAt?: Instant;
    overHttp?: boolean;
    instances: { id: string; firstAt: Instant; lastAt: Instant }[];
    /** It said that it was stopping, and has not reported since. */
    signedOff?: boolean;
    pausedBy?: string;
    trouble?: { trigger: "stale" | "calls"; reason: string; since: Instant };
    gaveUp?: boolean;
    ordered?: { id: string; by: string; at: Instant };
    /** Calls up to this time have left `calls`, and must not be counted again. */
    callsForgottenAt?: Instant;
    /** The last claims to run the healer and to dispatch an agent, by which the winner knows its own write. */
    healClaim?: string;
    dispatchClaim?: string;
    effects: WorkerEffect[];
  };
}

/** How long past its threshold a worker may go with no word from a watchdog. */
const UNWATCHED_AFTER_MS = 3000;
const CALLS_SHOWN = 10;

function statusOf(record: WorkerRecord, now: number): [Worker["status"], string | null] {
  const { pausedBy, signedOff, gaveUp, trouble, watchedSince } = record.private;
  const [heal] = record.heals;
  if (heal?.outcome === "running") return ["healing", heal.reason];
  if (pausedBy) return ["paused", `${pausedBy} paused its healing.`];
  if (gaveUp) return ["failed", `${trouble?.reason ?? ""} Healing has stopped.`.trim()];
  if (trouble) return ["unhealthy", trouble.reason];
  if (signedOff && record.supervisor?.state !== "stopped")
    return [
      "stopped",
      "It reported that it was stopping. Unless it is paused, it is healed once its heartbeat is stale.",
    ];
  const isRecent = (time: Instant) => now - Date.parse(time) <= record.staleAfterMs + UNWATCHED_AFTER_MS;
  if (!signedOff && record.lastHeartbeatAt && isRecent(record.lastHeartbeatAt)) return ["healthy", null];
  if (record.supervisor?.state === "stopped") return ["stopped", "It was stopped through its supervisor."];
  if (isRecent(watchedSince)) return ["starting", "It has not reported yet."];
  // Only a watchdog may call a worker stale. While none runs, heartbeats wait in their queue.
  return ["unknown", "No watchdog has judged it lately: none runs for it, or an outage has just ended."];
}

export function workerView(record: WorkerRecord, now: Instant = instant()): Worker {
  const { v: _version, private: _private, id, namespace, ...fields } = record;
  const [status, reason] = statusOf(record, Date.parse(now));
  const { lastHeartbeatAt } = fields;
  const heartbeatAgeMs = lastHeartbeatAt ? Math.max(0, Date.parse(now) - Date.parse(lastHeartbeatAt)) : null;
  return { id, namespace, status, reason, heartbeatAgeMs, ...fields, calls: fields.calls.slice(0, CALLS_SHOWN) };
}
