import { type BridgeCalls, type InterventionRecord, instant, type RoomState } from "@handraise/contracts";
import type { RoomName, Sighting } from "./facts.ts";

/** Where a question was asked. */
export type Place = Parameters<BridgeCalls["locate"]>[0];

export function placeOf({ private: { resume }, room, createdAt }: InterventionRecord): Place | undefined {
  if (resume.via !== "livekit") return undefined;
  return { room: resume.room, roomSid: room?.sid ?? resume.roomSid, identity: resume.identity, askedAt: createdAt };
}

const JUST_ASKED_MS = 1000;
/** How far LiveKit's clock may be ahead of ours. A question is often asked in a room's first moment. */
const CLOCKS_APART_MS = 2000;

/** Whether the room that now has this name is the one in which the question was asked. */
export function isSameRoom({ roomSid, askedAt }: Place, room: RoomName, now: number): boolean {
  if (roomSid) return roomSid === room.sid;
  // Comparing LiveKit's clock with ours is the last resort, for a question that no bridge saw being asked.
  const asked = Date.parse(askedAt);
  return now - asked < JUST_ASKED_MS || Date.parse(room.createdAt) <= asked + CLOCKS_APART_MS;
}

export function stateOf(place: Place, room: Sighting | undefined, now: number): RoomState {
  const since = instant(now);
  if (!room || !isSameRoom(place, room, now)) return { sid: place.roomSid ?? null, state: "ended", since };
  const present = room.participants.some(({ identity }) => identity === place.identity);
  return { sid: room.sid, state: present ? "live" : "agent_away", since };
}
