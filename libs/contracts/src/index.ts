export { adminCommands, Change, Coverage, PolicyDifference, PolicyOverview, PolicyTrial } from "./administration.ts";
export { againId } from "./again-id.ts";
export { isAsStrict } from "./as-strict.ts";
export { jsonBytes, MAX_BODY_BYTES, readBody, readExactJson, tooLarge } from "./body.ts";
export { actingAgent, type Caller, mayActFor, nameOf } from "./caller.ts";
export {
  Acknowledgement,
  Attempt,
  type Command,
  type CommandType,
  commands,
  commandType,
  validTraceparent,
} from "./command.ts";
export type { Condition } from "./condition.ts";
export { Action, Decision, isPolicy, Person, POLICY_PREFIX, Reason } from "./decision.ts";
export { operationDigest, sameJson, sha256, stableId } from "./digest.ts";
export { ERROR_STATUS, type ErrorBody, type ErrorCode, HandraiseError, isErrorBody, type Reply } from "./errors.ts";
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
export { Execution, MAX_SUMMARY_CHARS, Redemption, Report } from "./execution.ts";
export { Digest, GivenTime, Id, Instant, instant, JsonObject, Namespace } from "./fields.ts";
export { foldCase, isRequester, sameName } from "./fold-case.ts";
export { Assignment, assignSubject, CLAIM_MS, Claim, Fork, ForkContext, ForkRequest } from "./fork.ts";
export { Heartbeat } from "./heartbeat.ts";
export { asClaimed, Hidden, hiddenAt, hiddenIn } from "./hidden.ts";
export { interactionCommand, interactionOutcome, interactionResumeOf } from "./interaction.ts";
export { Delivery, Intervention, Outcome, Resume, RoomState, Status, WhyAsked } from "./intervention.ts";
export { isObject } from "./is-object.ts";
export { isOpen } from "./is-open.ts";
export {
  Claimed,
  Idempotency,
  JournalClaim,
  type JournalPage,
  type JournalRecord,
  JournalWrite,
  journalCommands,
  MAX_AWAITED,
  MAX_WRITE_CHARS,
  PendingReview,
  ReviewPage,
  ReviewPayload,
} from "./journal.ts";
export { JsonCheck } from "./json-check.ts";
export {
  BRIDGE_IS_OFF,
  type BridgeCalls,
  type BridgeRecord,
  type KeyRingRecord,
  KeySet,
  livekitCommands,
  RESUME_TOPIC,
  type RoomParticipant,
  type RoomRecord,
  whyLost,
} from "./livekit.ts";
export { mergePatch } from "./merge-patch.ts";
export {
  AppliedPolicy,
  Budget,
  type LedgerRecord,
  NamedPolicy,
  PolicyFile,
  type PolicySetRecord,
} from "./named-policy.ts";
export { parse, parseBody } from "./parse.ts";
export { faultInRequirement, Policy, type PolicyRecord, Requirement, Review } from "./policy.ts";
export * from "./reach.ts";
export { RECEIPT_ISSUER, RECEIPT_SECONDS, RECEIPT_TYPE, Receipt, shownDigest } from "./receipt.ts";
export { formatFor, type InterventionRecord, resumeOf, viewOf } from "./record.ts";
export { holdsRedaction, REDACTED, redact, redactText } from "./redaction.ts";
export { Choice, Kind, Priority, Request, ResumeTarget } from "./request.ts";
export { matchesRooms } from "./room-pattern.ts";
export { clip, type SanitizedEvent, sanitizeEvent, truncateEvent } from "./sanitize-event.ts";
export { requestIdOf, type SanitizedRequest, sanitizeRequest, taskIdOf } from "./sanitize-request.ts";
export { savedText } from "./saved-text.ts";
export {
  AgentStance,
  CallOffer,
  NOTE_TOPIC,
  NOTE_TYP,
  SEAT_PREFIX,
  type Seat,
  type SeatCalls,
  type SeatClaims,
  type SeatEnding,
  SeatMode,
  type SeatOrigin,
  SeatRequest,
  SeatStep,
  type SeatsRecord,
  SeatTicket,
  STANCE_ATTRIBUTE,
  vouchFor,
  WARRANT_TYP,
} from "./seats.ts";
export { isFormat1View } from "./secrets/earlier-views.ts";
export { newSigningKey, type Signer, type SigningKey, signerOf } from "./signing.ts";
export { SlackButton, slackEscaped } from "./slack-button.ts";
export { spanMs } from "./span.ts";
export { durationOf, type SpanEdge, spanEdge } from "./span-edge.ts";
export { STANDING_PREFIX, Standing, type StandingRecord, StandingTerms, standingView } from "./standing.ts";
export { Statistics } from "./statistics.ts";
export {
  COMMIT_STREAM,
  COMMITTED,
  DEFAULT_NAMESPACE,
  decodeId,
  encodeId,
  isInbox,
  keyOf,
  QUEUED_VERBS,
  REPLY_HEADER,
  subjects,
  WAKE_HEADER,
} from "./subjects.ts";
export { noSuchTask, Task, type TaskRecord, TaskUpdate, taskView } from "./task.ts";
export { timelineCommands } from "./timelines.ts";
export { Token, TokenGrant, type TokenRecord, tokenView } from "./token.ts";
export { Approval, Phase, Span, TaskResource, Trace } from "./trace.ts";
export { Act } from "./trail.ts";
export { inUsualForm, withoutStyle } from "./usual-form.ts";
export { faultInViews, View, Views } from "./view.ts";
export {
  type Heal,
  type Supervision,
  Worker,
  WorkerAction,
  type WorkerCall,
  type WorkerEffect,
  WorkerEvent,
  type WorkerOrder,
  type WorkerRecord,
  workerView,
} from "./worker.ts";
