import { commandType } from "./command.ts";
import { isCallStep, SubmittedEvent } from "./event.ts";
import { Id } from "./fields.ts";
import { Claim, ForkRequest } from "./fork.ts";

export const timelineCommands = {
  event: commandType("event", ["agent", "service"], SubmittedEvent.extend({ taskName: Id }), ({ hidden, type }) =>
    hidden || isCallStep(type) ? 2 : 1,
  ),
  /** `key` is the same for a repeat of the same request. */
  fork: commandType("fork", ["operator"], ForkRequest.extend({ sourceTask: Id, newTaskName: Id, key: Id })),
  claim: commandType("claim", ["agent"], Claim),
};
