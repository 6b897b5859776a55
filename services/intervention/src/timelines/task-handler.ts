import { isUnavailable } from "@handraise/bus";
import { commands, HandraiseError, keyOf, taskView } from "@handraise/contracts";
import { updateTask } from "@handraise/decider";
import { type Handler, handler, ok, taskLane } from "../commit/handler.ts";
import type { Records } from "../commit/records.ts";
import type { EventTasks } from "./event-tasks.ts";
import type { Leases } from "./leases.ts";

export function taskHandler(records: Records, tasks: EventTasks, leases: Leases): Handler {
  return handler(commands.task, {
    lanes: ({ taskId }) => [taskLane(taskId)],
    async run(update, cause) {
      const key = keyOf(cause.namespace, update.taskId);
      const { record, refusal } = await records
        .commitTask(key, (current) => updateTask(current, update, cause))
        .catch((error) => {
          if (isUnavailable(error)) leases.interrupted();
          throw error;
        });
      tasks.forget(key);
      const task = taskView(record);
      if (refusal) throw new HandraiseError(refusal.code, refusal.message, { task });
      return ok({ task });
    },
  });
}
