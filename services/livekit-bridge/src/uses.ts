import type { ServiceContext } from "@handraise/runtime";
import { BRIDGE_CALLS, type BusWith, type Uses } from "@handraise/store";

/** All that this service can reach, in its code and with its own NATS user. */
export const USES = {
  reads: ["interventions"],
  writes: ["bridge", "commands", "publicKeys", "rooms", "seats", "signingKeys"],
  sends: ["handraise.v1.livekit.peer.*"],
  serves: [BRIDGE_CALLS],
  hears: ["handraise.v1.livekit.peer.*"],
  consumers: ["livekit-bridge"],
} as const satisfies Uses;

export type Bus = BusWith<typeof USES>;
export type Context = ServiceContext<typeof USES>;
