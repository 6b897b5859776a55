import type { ServiceContext } from "@handraise/runtime";
import { type BusWith, GATEWAY_UPTIME, type Uses } from "@handraise/store";

/** All that this service can reach, in its code and with its own NATS user. */
export const USES = {
  reads: [
    "bridge",
    "budgets",
    "changes",
    "interventions",
    "policies",
    "publicKeys",
    "rooms",
    "standing",
    "subscribers",
    "tasks",
    "timeline",
    "tokens",
    "workerEvents",
    "workers",
  ],
  writes: ["bridgeCalls", "commands", "heartbeats", "signIns", "workerOrders"],
  serves: [GATEWAY_UPTIME],
  apart: true,
} as const satisfies Uses;

export type Bus = BusWith<typeof USES>;
export type Context = ServiceContext<typeof USES>;
