import {
  actingAgent,
  CLAIM_MS,
  HandraiseError,
  instant,
  mayActFor,
  nameOf,
  redact,
  sameJson,
  stableId,
  type TaskRecord,
  type TaskUpdate,
} from "@handraise/contracts";
import { withLease } from "./lease.ts";
import { type Cause, latest, refuse, type Verdict } from "./verdict.ts";

export interface TaskOwner {
  agentId?: string | null;
  sessionId?: string | null;
}

/** A task comes into being when it is first named. */
export function newTask(id: string, { agentId, sessionId }: TaskOwner, cause: Cause): TaskRecord {
  return {
    v: 1,
    id,
    namespace: cause.namespace,
    status: "running",
    title: null,
    progress: 0,
    agentId: cause.caller.role === "agent" ? actingAgent(cause.caller, agentId ?? undefined) : (agentId ?? null),
    sessionId: sessionId ?? null,
    createdAt: cause.at,
    updatedAt: cause.at,
    startedAt: null,
    endedAt: null,
    private: { uid: stableId("task", cause.namespace, id, cause.id) },
  };
}

export function updateTask(
  stored: TaskRecord | undefined,
  { taskId, result = null, ...update }: TaskUpdate & { taskId: string; overHttp?: true },
  cause: Cause,
): Verdict<TaskRecord> {
  const ends = update.status !== "running";
  if (result !== null && !ends) throw new HandraiseError("invalid_request", "result: only a task's ending takes it.");
  const current = stored ?? newTask(taskId, update, cause);
  if (current.agentId && !mayActFor(cause.caller, current.agentId)) {
    throw new HandraiseError("forbidden", `The task ${JSON.stringify(taskId)} belongs to another agent.`);
  }
  if (current.endedAt) {
    const repeats =
      current.status === update.status && (result === null || sameJson(result, current.private.result ?? null));
    return repeats ? { record: current } : refuseEnded(current);
  }
  // A redelivered update must not take the progress back.
  if (!ends && current.startedAt && cause.at < current.updatedAt) return { record: current };

  const at = latest(current, cause);
  const leased = withLease(current, update, at);
  return {
    record: {
      ...leased,
      status: update.status,
      title: redact(update.title) ?? current.title,
      progress: update.progress ?? (update.status === "succeeded" ? 100 : current.progress),
      agentId: update.agentId ? actingAgent(cause.caller, update.agentId) : current.agentId,
      sessionId: update.sessionId ?? current.sessionId,
      updatedAt: at,
      startedAt: current.startedAt ?? (ends ? null : at),
      endedAt: ends ? at : null,
      private: { ...leased.private, ...(result !== null && { result }) },
    },
  };
}

const refuseEnded = (task: TaskRecord) =>
  refuse(task, "task_ended", `The task has already ended as ${task.status}. ${task.reason ?? ""}`.trim());

/** A question that is denied or loses its room fails its task, but never the task of another agent. */
export function failTask(
  current: TaskRecord | undefined,
  { taskId, agentId }: { taskId: string; agentId: string },
  cause: Cause,
): Verdict<TaskRecord> {
  if (current?.agentId && current.agentId !== agentId) return { record: current };
  return updateTask(current, { taskId, status: "failed" }, cause);
}

/** Makes the task that a fork asks for, or finds the one that the same request made. */
export function forkTask(
  current: TaskRecord | undefined,
  { id, key, agentId, title, fork }: Pick<TaskRecord, "id" | "title" | "fork"> & { key: string; agentId: string },
  cause: Cause,
): Verdict<TaskRecord> {
  if (current?.private.forked?.key === key) return { record: current };
  if (current) throw new HandraiseError("request_conflict", `The task name ${JSON.stringify(id)} is taken.`);
  const task = newTask(id, { agentId }, cause);
  const forked = { key, command: cause.id, by: nameOf(cause.caller), agentId };
  return { record: { ...task, status: "pending", title, fork, private: { ...task.private, forked } } };
}

/** Gives a fork to one process of its agent, for as long as that keeps renewing its claim. */
export function claimTask(current: TaskRecord, holder: string, cause: Cause): Verdict<TaskRecord> {
  const { claim } = current.private;
  if (current.endedAt) return refuseEnded(current);
  // One that runs with no claim was taken from the stream by a plain NATS client.
  const free = claim ? claim.holder === holder || claim.until <= cause.at : current.status === "pending";
  if (!free) return refuse(current, "request_conflict", "Another process is running the task.");
  const renewed = { holder, until: instant(Date.parse(cause.at) + CLAIM_MS) };
  return { record: { ...current, private: { ...current.private, claim: renewed } } };
}

/** How a task that has ended closes the interventions that it leaves open. */
export const closingBy = ({ status, reason }: TaskRecord) =>
  status === "cancelled"
    ? ({ outcome: "cancelled", reason: "Its task was cancelled." } as const)
    : ({ outcome: "orphaned", reason: `Its task ${status} first. ${reason ?? ""}`.trim() } as const);
