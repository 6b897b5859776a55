import type { ServiceContext } from "@handraise/runtime";
import { BRIDGE_CALLS, type BusWith, type Uses } from "@handraise/store";

/** On which the bridges tell each other that they are alive. */
export const BEATS = "handraise.v1.livekit.peer.*";

/** All that this service can reach, in its code and with its own NATS user. */
export const USES = {
  reads: ["interventions"],
  writes: ["bridge", "commands", "publicKeys", "rooms", "seats", "signingKeys"],
  sends: [BEATS],
  serves: [BRIDGE_CALLS],
  hears: [BEATS],
  consumers: ["livekit-bridge"],
} as const satisfies Uses;

export type Bus = BusWith<typeof USES>;
export type Context = ServiceContext<typeof USES>;
