import type { ServiceContext } from "@handraise/runtime";
import { type BusWith, GATEWAY_UPTIME, type Uses, WORKER_ORDERS } from "@handraise/store";

/** The agent in whose name a person is asked. Were it the worker's, the worker could withdraw the question. */
export const WATCHDOG_AGENT = "handraise-watchdog";

/** All that this service can reach, in its code and with its own NATS user. */
export const USES = {
  reads: ["heartbeats", "resumes", "rooms"],
  writes: ["bridgeCalls", "commands", "workerEvents", "workers"],
  sends: ["_INBOX.>", "handraise.v1.rejected.>", GATEWAY_UPTIME],
  serves: [WORKER_ORDERS],
  consumers: [WATCHDOG_AGENT],
} as const satisfies Uses;

export type Bus = BusWith<typeof USES>;
export type Context = ServiceContext<typeof USES>;
