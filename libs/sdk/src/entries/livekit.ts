export { Approvals } from "../livekit/approvals.ts";
export type { Guardable } from "../livekit/approved-run.ts";
export type { WhileWaiting } from "../livekit/company.ts";
export type { ApprovalOptions } from "../livekit/guard.ts";
export { CallOver } from "../livekit/hang-up.ts";
export type { NotRun } from "../livekit/not-run.ts";
export type { RoomOptions, RoomRequest } from "../livekit/room-line.ts";
export type { TakeoverOptions } from "../livekit/takeover/takeover.ts";
