export { report, visible } from "./access.ts";
export type { Given, IsRevoked } from "./approvals.ts";
export { isJoinable, redeemedIfApproved, requestOf } from "./attempt.ts";
export { violation } from "./constraints.ts";
export { decide, isOwnWork } from "./decide.ts";
export { acknowledge, reportDelivery } from "./delivery.ts";
export { reviewBehind, underRulesOf } from "./doubt.ts";
export { cancel, close, DEADLINE_PASSED } from "./ending.ts";
export { isRedeemedWith, receiptOf, redeem, reportRun } from "./execution.ts";
export {
  claimAnswer,
  claimJournal,
  hasFullTail,
  journalKey,
  noJournal,
  reviewOf,
  turnPage,
  writeJournal,
} from "./journal.ts";
export { checkLease, leaseEnd } from "./lease.ts";
export { nextNudge, nudge } from "./nudges.ts";
export { open } from "./open.ts";
export { covers } from "./review.ts";
export { enterRoom, observeRoom } from "./room.ts";
export { type Operator, whyNoSay } from "./say.ts";
export { claimTask, closingBy, failTask, forkTask, newTask, type TaskOwner, updateTask } from "./task.ts";
export type { Cause, Verdict } from "./verdict.ts";
