import type { TaskRecord } from "@handraise/contracts";
import type { Records } from "../commit/records.ts";
import type { Context } from "../uses.ts";
import { Assignments } from "./assignments.ts";
import { eventHandler } from "./event-handler.ts";
import { EventTasks } from "./event-tasks.ts";
import { claimHandler, forkHandler } from "./fork-handlers.ts";
import { Leases } from "./leases.ts";
import { measureAppends } from "./metrics.ts";
import { taskHandler } from "./task-handler.ts";

/** The commands on tasks and their timelines, and what the sweeper of tasks has to finish. */
export function timelines(context: Context, records: Records) {
  const { bus } = context;
  const tasks = new EventTasks(records);
  const assignments = new Assignments(bus, records);
  const leases = new Leases(bus, records);
  measureAppends(context);
  return {
    handlers: [
      taskHandler(records, tasks, leases),
      leases.handler,
      eventHandler(context, records, tasks),
      forkHandler(bus, records, assignments),
      claimHandler(bus, records),
    ],
    assignments,
    async settle(task: TaskRecord): Promise<void> {
      await records.settleTask(task);
      await assignments.settle(task);
    },
  };
}
