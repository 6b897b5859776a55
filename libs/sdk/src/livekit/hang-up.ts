import { ConnectionState, ParticipantKind, type Room, RoomEvent } from "@livekit/rtc-node";

/** A full reconnect first reports everybody as gone, and only then that it is reconnecting. */
const SETTLE_MS = 250;
export const HUNG_UP = "The caller hung up.";
const NOT_PEOPLE = [ParticipantKind.AGENT, ParticipantKind.EGRESS];

/**
 * The wait ended because the caller hung up, or the agent left the room. A hang-up is noticed when no participant is
 * left but agents and recorders.
 */
export class CallOver extends Error {
  override name = "CallOver";
}

const hasCaller = (room: Room) => [...room.remoteParticipants.values()].some(({ kind }) => !NOT_PEOPLE.includes(kind));

export const isInRoom = (room: Room): boolean => room.connectionState === ConnectionState.CONN_CONNECTED;

export interface CallWatch {
  /** Says it at once, and so may mistake the start of a reconnect for a hang-up. */
  seemsHungUp(): boolean;
  /** For a wait that begins after the listener was called. */
  throwIfHungUp(): void;
}

/** Calls `listener` when the last caller has left the room, or the agent has. */
export function watchCall(room: Room, listener: (reason: CallOver) => void): CallWatch {
  let callerLeft = false;
  let settled = false;
  const seemsHungUp = () => callerLeft && isInRoom(room) && !hasCaller(room);
  const check = () => {
    settled = seemsHungUp();
    if (settled) listener(new CallOver(HUNG_UP));
  };
  const checkSoon = () => setTimeout(check, SETTLE_MS);
  room.on(RoomEvent.ParticipantDisconnected, ({ kind }) => {
    if (NOT_PEOPLE.includes(kind)) return;
    callerLeft = true;
    settled = false;
    checkSoon();
  });
  room.on(RoomEvent.Reconnected, checkSoon);
  room.on(RoomEvent.Disconnected, () => listener(new CallOver("The agent has left the room.")));
  return {
    seemsHungUp,
    throwIfHungUp() {
      if (settled && seemsHungUp()) throw new CallOver(HUNG_UP);
    },
  };
}
