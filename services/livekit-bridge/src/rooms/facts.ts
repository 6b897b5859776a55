// A room starts and ends once, and each stay in it begins and ends once. So facts give the same record in any order,
// and however often they are told.
import { type Instant, instant, type RoomParticipant, type RoomRecord } from "@handraise/contracts";
import type { ParticipantInfo, Room } from "livekit-server-sdk";

export type RoomName = Pick<RoomRecord, "sid" | "name" | "createdAt">;
export type Stay = Omit<RoomParticipant, "leftAt">;

/** `heads` is LiveKit's count of its participants, which may lag and leave out agents. */
export type Listed = RoomName & { heads: number };

/** A room as LiveKit listed it. */
export interface Sighting extends RoomName {
  participants: Stay[];
}

/** @limit Voice: Participants in a room's record, agents and SIP callers first */
export const MAX_PARTICIPANTS = 500;
/** LiveKit may still list for a moment what it has reported as gone. */
const LINGER_MS = 2000;
const KINDS = ["standard", "ingress", "egress", "sip", "agent"];

const timeOf = (ms: bigint, seconds: bigint) => instant(Number(ms) || Number(seconds) * 1000 || Date.now());

export const roomOf = ({ sid, name, creationTimeMs, creationTime }: Room): RoomName => ({
  sid,
  name,
  createdAt: timeOf(creationTimeMs, creationTime),
});

export const participantOf = ({ sid, identity, kind, permission, attributes, ...info }: ParticipantInfo): Stay => ({
  sid,
  identity,
  kind: KINDS[kind] ?? "other",
  hidden: permission?.hidden ?? false,
  agentName: attributes["lk.agent.name"] || attributes["lk.agent_name"] || null,
  // LiveKit's SIP service gives every call an id, and only one that came in has a dispatch rule.
  ...(attributes["sip.callID"] && !attributes["sip.ruleID"] && { outbound: true }),
  joinedAt: timeOf(info.joinedAtMs, info.joinedAt),
});

export const started = ({ sid, name, createdAt }: RoomName, namespace: string): RoomRecord => ({
  v: 1,
  sid,
  name,
  namespace,
  createdAt,
  endedAt: null,
  participants: [],
});

export const joined = (room: RoomRecord, stay: Stay): RoomRecord => noted(room, [stay], null);

export const left = (room: RoomRecord, stay: Stay, at: Instant): RoomRecord => noted(room, [stay], at);

export const ended = (room: RoomRecord, at: Instant): RoomRecord =>
  room.endedAt ? room : noted({ ...room, endedAt: at }, room.participants, at);

/**
 * Brings a record in line with a listing that was asked for at `at`. Somebody who is missing from it has left only if
 * they were known `before` that, since they may have joined while it was on its way.
 */
export function compared(room: RoomRecord, listed: Stay[], before: RoomRecord | undefined, at: Instant): RoomRecord {
  const present = new Set(listed.map(({ sid }) => sid));
  // What was taken for gone some time ago and is still listed was not gone.
  const unlessStale = (goneAt: Instant | null) =>
    goneAt && Date.parse(at) - Date.parse(goneAt) < LINGER_MS ? goneAt : null;
  const corrected = {
    ...room,
    endedAt: unlessStale(room.endedAt),
    participants: room.participants.map((each) =>
      present.has(each.sid) ? { ...each, leftAt: unlessStale(each.leftAt) } : each,
    ),
  };
  const missing = before?.participants.filter(({ sid, leftAt }) => !leftAt && !present.has(sid)) ?? [];
  return noted(noted(corrected, missing, at), listed, null);
}

function noted(room: RoomRecord, stays: Stay[], leftAt: Instant | null): RoomRecord {
  const all = new Map(room.participants.map((each) => [each.sid, each]));
  for (const stay of stays) {
    const known = all.get(stay.sid);
    const agentName = known?.agentName ?? stay.agentName;
    all.set(stay.sid, { ...(known ?? stay), agentName, leftAt: known?.leftAt ?? leftAt ?? room.endedAt });
  }
  return { ...room, participants: fitted([...all.values()]) };
}

const byJoining = (a: Stay, b: Stay) => (a.joinedAt + a.sid < b.joinedAt + b.sid ? -1 : 1);
const rank = ({ leftAt, kind }: RoomParticipant) => (leftAt ? 2 : kind === "agent" || kind === "sip" ? 0 : 1);

/** A record must fit one message. Those who have left go first, and agents and callers last. */
const fitted = (participants: RoomParticipant[]) =>
  participants
    .toSorted((a, b) => rank(a) - rank(b) || byJoining(a, b))
    .slice(0, MAX_PARTICIPANTS)
    .sort(byJoining);
