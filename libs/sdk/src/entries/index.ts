export type {
  Assignment,
  Choice,
  ErrorCode,
  Execution,
  Intervention,
  Outcome,
  Receipt,
  Redemption,
  Report,
  Request,
  Resume,
  SubmittedEvent,
  Task,
  TaskUpdate,
  View,
} from "@handraise/contracts";
export { HandraiseError, operationDigest } from "@handraise/contracts";
export { Agent, type Details, Unanswered } from "../agent.ts";
export type { AskOptions, RequestOptions } from "../ask-options.ts";
export type { AssignmentHandler } from "../assignment-loop.ts";
export { type ConnectOptions, connect } from "../connect.ts";
export type { AuthorizeOptions, Guarded } from "../enforce/authorize.ts";
export type { Permit } from "../enforce/claim.ts";
export type { GuardOptions, Ran } from "../enforce/guard.ts";
export type { Refusal } from "../enforce/refusal.ts";
export type { HeartbeatOptions, Heartbeats } from "../heartbeat.ts";
export type { CallOptions } from "../link.ts";
export type { ResumeHandler } from "../resume-loop.ts";
export type { ModelUsage, TaskDetails, TaskRecorder } from "../task-recorder.ts";
export { InvalidReceipt, type VerifyOptions, verifyReceipt } from "../verify-receipt.ts";
