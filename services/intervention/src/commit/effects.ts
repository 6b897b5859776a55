import {
  type Command,
  type CommandType,
  commands,
  type EventDraft,
  type Instant,
  type InterventionRecord,
  type Resume,
  resumeOf,
  type StandingRecord,
  stableId,
  type TaskRecord,
  whyLost,
} from "@handraise/contracts";
import { DEADLINE_PASSED, nextNudge } from "@handraise/decider";
import { standingOf } from "@handraise/decider/policies";
import { newCommand } from "@handraise/store";
import { approvalEnded, approvalRequested, runEvents, taskEvent } from "./events.ts";

export const SELF = { role: "service", name: "intervention" } as const;

const TASK_ENDINGS = { succeeded: "TaskSucceeded", failed: "TaskFailed", cancelled: "TaskCancelled" };

/** Something that must follow from a record. Its id is the same on every replica and for every revision. */
export type Effect = { id: string } & (
  | { kind: "store-resume"; record: InterventionRecord; resume: Resume }
  | { kind: "remove-resume"; record: InterventionRecord }
  | { kind: "store-standing"; standing: StandingRecord }
  | { kind: "set-timer"; command: Command; at: Instant }
  | { kind: "append-event"; event: EventDraft }
  | { kind: "close-if-task-ended"; record: InterventionRecord; taskId: string }
  | { kind: "fail-task"; namespace: string; taskId: string; agentId: string }
  | { kind: "close-questions"; task: TaskRecord }
);

export const resumeId = (record: InterventionRecord) => `${record.private.uid}-resume`;

export const appending = (event: EventDraft): Effect => ({ kind: "append-event", id: event.id, event });

/** All that must be stored for an intervention, in order. The resume goes first, since an agent is waiting for it. */
export function effectsOf(record: InterventionRecord): Effect[] {
  const { namespace, taskId, updatedAt } = record;
  const { uid } = record.private;
  const resume = resumeOf(record);
  const effects = resume ? [resumeEffect(record, resume)] : timersOf(record);
  const standing = standingOf(record);
  if (standing) effects.push({ kind: "store-standing", id: `${uid}-standing`, standing });
  if (!taskId) return effects;

  effects.push(appending(approvalRequested(record, taskId)));
  // A request commits and then reads its task; an ending task commits and then reads its requests.
  // So in a race at least one of them sees the other.
  if (!resume)
    return [...effects, { kind: "close-if-task-ended", id: `${uid}-task-seen-${updatedAt}`, record, taskId }];

  effects.push(appending(approvalEnded(record, taskId, resume.outcome)), ...runEvents(record, taskId).map(appending));
  const lostItsRoom = resume.outcome === "orphaned" && record.room && whyLost(record.room);
  if (lostItsRoom || (resume.outcome === "denied" && record.onDeny === "fail")) {
    effects.push({ kind: "fail-task", id: `${uid}-denied`, namespace, taskId, agentId: record.agentId });
  }
  return effects;
}

/** The same for a task. */
export function effectsOfTask(task: TaskRecord): Effect[] {
  const event = (type: string, at: Instant | null | undefined) => (at ? [appending(taskEvent(task, type, at))] : []);
  const effects = [...event("TaskCreated", task.createdAt), ...event("TaskStarted", task.startedAt)];
  if (task.status === "pending" || task.status === "running") return [...effects, ...leaseTimer(task)];
  const closing: Effect = { kind: "close-questions", id: `${task.private.uid}-closed`, task };
  return [...effects, closing, ...event(TASK_ENDINGS[task.status], task.endedAt)];
}

function leaseTimer({ id: taskId, namespace, private: { uid, lease } }: TaskRecord): Effect[] {
  if (!lease) return [];
  const id = `${uid}-lease-${Date.parse(lease.due)}`;
  const command = { ...newCommand(commands.lease, { namespace, caller: SELF }, { taskId, due: lease.due }), id };
  return [{ kind: "set-timer", id, command, at: lease.due }];
}

const resumeEffect = (record: InterventionRecord, resume: Resume): Effect =>
  record.delivery === "delivered"
    ? { kind: "remove-resume", id: `${resumeId(record)}-removed`, record }
    : { kind: "store-resume", id: resumeId(record), record, resume };

/** A timer is never taken back. One that is no longer needed finds nothing to do. */
function timersOf(record: InterventionRecord): Effect[] {
  const { id, namespace, expiresAt } = record;
  const { uid, traceparent } = record.private;
  const timers: Effect[] = [];
  const set = <Body>(name: string, type: CommandType<Body>, body: Body, at: Instant) => {
    const command: Command = {
      v: type.format(body),
      id: `${uid}-${name}`,
      type: type.name,
      namespace,
      caller: SELF,
      traceparent,
      body,
    };
    timers.push({ kind: "set-timer", id: command.id, command, at });
  };
  if (expiresAt) set("deadline", commands.close, { id, uid, outcome: "expired", reason: DEADLINE_PASSED }, expiresAt);
  const due = nextNudge(record);
  if (due) set(`nudge-${stableId(due, record.updatedAt)}`, commands.nudge, { id, due }, due);
  return timers;
}
