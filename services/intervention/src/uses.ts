import type { ServiceContext } from "@handraise/runtime";
import { type BusWith, CALLS, ENDINGS_COME_ON, GATEWAY_UPTIME, type Uses } from "@handraise/store";

/** All that this service can reach, in its code and with its own NATS user. */
export const USES = {
  reads: ["bridge"],
  writes: [
    "assignments",
    "bridgeCalls",
    "budgets",
    "changes",
    "commands",
    "executions",
    "interventions",
    "journals",
    "notifications",
    "outbox",
    "policies",
    "publicKeys",
    "queues",
    "resumes",
    "signingKeys",
    "standing",
    "subscribers",
    "tasks",
    "timeline",
    "tokens",
  ],
  sends: ["_INBOX.>", "handraise.v1.rejected.>", "handraise.v1.done.*", GATEWAY_UPTIME],
  serves: [CALLS, "handraise.v1.direct.>"],
  hears: ["_INBOX.*.*.wake.>", "handraise.v1.done.*", ...Object.values(ENDINGS_COME_ON).flat()],
  consumers: ["effects"],
  provisions: true,
} as const satisfies Uses;

export type Bus = BusWith<typeof USES>;
export type Context = ServiceContext<typeof USES>;
