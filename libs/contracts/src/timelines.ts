import { commandType } from "./command.ts";
import { isCallStep, SubmittedEvent } from "./event.ts";
import { Id } from "./fields.ts";
import { Claim, ForkRequest } from "./fork.ts";

export {
  contentOf,
  type EventDraft,
  EventPage,
  EventReceipt,
  EventType,
  endsApproval,
  endsTask,
  isCallStep,
  SubmittedEvent,
  TimelineEvent,
  textIn,
} from "./event.ts";
export { Assignment, assignSubject, CLAIM_MS, Claim, Fork, ForkContext, ForkRequest } from "./fork.ts";
export { clip, type SanitizedEvent, sanitizeEvent, truncateEvent } from "./sanitize-event.ts";
export { durationOf, type SpanEdge, spanEdge } from "./spans.ts";
export { noSuchTask } from "./task.ts";
export { Approval, Phase, Span, TaskResource, Trace } from "./trace.ts";

export const timelineCommands = {
  event: commandType("event", ["agent", "service"], SubmittedEvent.extend({ taskName: Id }), ({ hidden, type }) =>
    hidden || isCallStep(type) ? 2 : 1,
  ),
  /** `key` is the same for a repeat of the same request. */
  fork: commandType("fork", ["operator"], ForkRequest.extend({ sourceTask: Id, newTaskName: Id, key: Id })),
  claim: commandType("claim", ["agent"], Claim),
};
