import { type Assignment, keyOf, type TaskRecord } from "@handraise/contracts";
import { forkEvent, taskEvent } from "../commit/events.ts";
import type { Records } from "../commit/records.ts";
import type { Bus } from "../uses.ts";
import { forkContext } from "./fork-context.ts";

const messageId = (task: TaskRecord) => `${task.private.uid}-assignment`;

/** What follows from a fork's record: its events, and a message for its agent that stays until the task ends. */
export class Assignments {
  constructor(
    private readonly bus: Bus,
    private readonly records: Records,
  ) {}

  /** Harmless to repeat, on any replica and with any revision. */
  async settle(task: TaskRecord): Promise<void> {
    const { forked, claim } = task.private;
    if (!forked) return;
    const { done } = this.records.effects;
    if (task.endedAt) await done.once(`${messageId(task)}-removed`, () => this.withdraw(task));
    else if (task.status === "pending" && !claim) await done.once(messageId(task), () => this.#handOver(task));
  }

  async #handOver(task: TaskRecord): Promise<void> {
    const { namespace, id: taskId, fork, agentId } = task;
    if (!fork || !agentId || (await this.#find(task))) return;
    // It is also missing once its task has ended.
    if ((await this.bus.tasks.read(keyOf(namespace, taskId)))?.status !== "pending") return;

    const source = await this.bus.tasks.read(keyOf(namespace, fork.sourceTask));
    const events = [
      taskEvent(task, "TaskCreated", task.createdAt),
      forkEvent(task, task, "TaskForkCreated"),
      ...(source ? [forkEvent(task, source, "TaskForkRequested"), forkEvent(task, source, "TaskForkCreated")] : []),
    ];
    for (const event of events) await this.records.effects.appendEvent(event);

    const context = await forkContext(this.bus, namespace, fork.sourceTask, fork.afterSeq);
    const assignment: Assignment = { namespace, agentId, taskId, prompt: fork.prompt, forkContext: context };
    await this.bus.assignments.put(messageId(task), assignment);
  }

  async withdraw(task: TaskRecord): Promise<void> {
    const stored = await this.#find(task);
    if (stored) await this.bus.assignments.remove(stored);
  }

  #find(task: TaskRecord) {
    const agentId = task.private.forked?.agentId ?? "";
    return this.bus.assignments.find(task.namespace, agentId, messageId(task), task.createdAt);
  }
}
