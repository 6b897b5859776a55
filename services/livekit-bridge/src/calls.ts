import { InFlight } from "@handraise/bus";
import { type BridgeCalls, HandraiseError, type SeatCalls } from "@handraise/contracts";
import type { Running } from "@handraise/runtime";
import type { KeyRing } from "@handraise/store";
import { BRIDGE_CALLS } from "@handraise/store";
import type { Msg } from "@nats-io/transport-node";
import type { LiveKit } from "./livekit.ts";
import type { Rooms } from "./rooms/rooms.ts";
import { stateOf } from "./rooms/state.ts";
import type { Context } from "./uses.ts";

/** Answers what other services ask of a bridge. */
export async function answerCalls(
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

  async function answer(message: Msg): Promise<unknown> {
    const name = message.subject.slice(BRIDGE_CALLS.length - 1);
    try {
      if (!Object.hasOwn(calls, name)) throw new HandraiseError("invalid_request", `A bridge has no call "${name}".`);
      return await calls[name as keyof BridgeCalls](message.json<never>());
    } catch (err) {
      if (err instanceof HandraiseError) return err.body;
      log.error({ err, call: name }, "a call failed");
      return new HandraiseError("internal", "The call failed. The bridge's log has the cause.").body;
    }
  }

  const { nats } = bus.connection;
  const inFlight = new InFlight();
  const subscription = nats.subscribe(BRIDGE_CALLS, {
    queue: "livekit-bridge",
    callback(error, message) {
      if (!error) inFlight.add(answer(message).then((body) => message.respond(JSON.stringify(body))));
    },
  });
  await nats.flush().catch(() => {});
  return {
    async stop() {
      if (bus.connection.connected) await subscription.drain().catch(() => {});
      await inFlight.finished();
    },
  };
}
