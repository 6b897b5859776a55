import { type BridgeCalls, HandraiseError, type SeatCalls } from "@handraise/contracts";
import { answerRequests, type Running, refusalOf } from "@handraise/runtime";
import { BRIDGE_CALLS, type KeyRing } from "@handraise/store";
import type { Msg } from "@nats-io/transport-node";
import type { LiveKit } from "./livekit.ts";
import type { Rooms } from "./rooms/rooms.ts";
import { stateOf } from "./rooms/state.ts";
import type { Context } from "./uses.ts";

/** Answers what other services ask of a bridge. */
export function answerCalls(
  { bus, log }: Context,
  livekit: LiveKit,
  rooms: Rooms,
  keys: KeyRing,
  seatCalls: SeatCalls,
): Promise<Running> {
  const calls: BridgeCalls = {
    ...seatCalls,
    async dispatch({ roomSid, agentName, metadata }) {
      const known = await rooms.read(roomSid);
      const room = known && (await livekit.room(known.name));
      if (room?.sid !== roomSid) throw new HandraiseError("stale", "The room has ended.");
      return { dispatchId: await livekit.dispatch(room.name, agentName, metadata) };
    },
    async refresh({ roomSid }) {
      const known = await rooms.read(roomSid);
      if (!known) throw new HandraiseError("not_found", "There is no such room.");
      await rooms.look(known.name);
      return (await rooms.read(roomSid)) ?? known;
    },
    locate: async (place) => stateOf(place, await rooms.look(place.room), Date.now()),
    rotate: ({ revoke }) => keys.rotate(revoke),
  };

  async function answer(request: Msg): Promise<unknown> {
    const name = request.subject.slice(BRIDGE_CALLS.length - 1);
    if (!Object.hasOwn(calls, name)) throw new HandraiseError("invalid_request", `A bridge has no call "${name}".`);
    return calls[name as keyof BridgeCalls](request.json<never>());
  }

  return answerRequests(bus, BRIDGE_CALLS, "livekit-bridge", (request) =>
    answer(request).catch((err) => refusalOf(err, log.child({ subject: request.subject }), "call", "bridge").body),
  );
}
