import { z } from "zod";
import { commandType } from "./command.ts";
import { Id, type Instant } from "./fields.ts";
import { RoomState } from "./intervention.ts";
import type { SeatCalls } from "./seats.ts";

/** The data topic on which resumes reach an agent. */
export const RESUME_TOPIC = "handraise.resume";

export const BRIDGE_IS_OFF =
  "The LiveKit bridge is off. Start it with LIVEKIT_URL, LIVEKIT_API_KEY and LIVEKIT_API_SECRET set.";

/** One stay in a room. Somebody who rejoins has the same identity and a new sid. */
export interface RoomParticipant {
  sid: string;
  identity: string;
  /** LiveKit's kind in lower case: `standard`, `sip`, `agent`, `ingress`, `egress` and so on. */
  kind: string;
  hidden: boolean;
  /** The name under which an agent's worker registered, if it has one. */
  agentName: string | null;
  /** A SIP participant that LiveKit dialled, and so no caller. */
  outbound?: true;
  joinedAt: Instant;
  leftAt: Instant | null;
}

/** What the bridge knows of one room, stored under its sid. */
export interface RoomRecord {
  v: 1;
  sid: string;
  name: string;
  /** Whose operators see it. Questions from any namespace may be asked in it. */
  namespace: string;
  createdAt: Instant;
  endedAt: Instant | null;
  /** In the order of joining, with those who have left. */
  participants: RoomParticipant[];
}

/** Exists once a bridge has run against this store. */
export interface BridgeRecord {
  v: 1;
  /** Why LiveKit cannot be reached. While it cannot, the rooms' records may be out of date. */
  error: string | null;
  since: Instant;
}

const PublicKey = z.object({
  kty: z.literal("OKP"),
  crv: z.literal("Ed25519"),
  alg: z.literal("EdDSA"),
  use: z.literal("sig"),
  kid: z.string(),
  x: z.string(),
});
export const KeySet = z.object({ keys: z.array(PublicKey) });
type PublicKey = z.infer<typeof PublicKey>;
export type KeySet = z.infer<typeof KeySet>;

/** The first key signs. The others only verify packets that are still on their way. */
export interface KeyRingRecord {
  v: 1;
  keys: { public: PublicKey; secret: string; createdAt: Instant }[];
}

export const livekitCommands = {
  /** The bridge's word on the room of an intervention, as it looked to the agent with this identity. */
  room: commandType("room", ["service"], z.strictObject({ id: Id, uid: z.string(), identity: Id, room: RoomState })),
  /** The key set, for agents that speak only NATS. */
  keys: commandType("keys", ["agent"], z.strictObject({}).optional()),
};

/** What other services can ask of a bridge. */
export interface BridgeCalls extends SeatCalls {
  /** Refused as `stale` if the room has ended, because LiveKit would make a new one. */
  dispatch(call: { roomSid: string; agentName: string; metadata?: string }): Promise<{ dispatchId: string }>;
  /** Compares one room with LiveKit now, for a caller that must not act on a lost webhook. */
  refresh(call: { roomSid: string }): Promise<RoomRecord>;
  /** Asks LiveKit how the room that a request names looks now. */
  locate(call: { room: string; roomSid?: string; identity: string; askedAt: Instant }): Promise<RoomState>;
  rotate(call: { revoke: boolean }): Promise<KeySet>;
}

/** Why nothing can reach the agent any more, if that is so. */
export function whyLost({ state }: RoomState): string | undefined {
  if (state === "ended") return "The room has ended.";
  return state === "agent_gone" ? "The agent left the room and was not replaced in time." : undefined;
}
