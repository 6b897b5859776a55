import {
  BRIDGE_IS_OFF,
  HandraiseError,
  type InterventionRecord,
  isOpen,
  keyOf,
  livekitCommands,
  type ResumeTarget,
  type RoomState,
  whyLost,
} from "@handraise/contracts";
import { type Cause, failTask, observeRoom, report, visible } from "@handraise/decider";
import { type Handler, handler, interventionLane, ok } from "../commit/handler.ts";
import type { Records } from "../commit/records.ts";
import type { Bus } from "../uses.ts";
import { checkRoomAccess, type RoomAccessSettings } from "./access.ts";

/** Well inside the time that a gateway waits for a replica. */
const LOCATE_TIMEOUT_MS = 1500;

/** The state of the room that a request names. If nobody can say now, it is taken, and a bridge reports later. */
export const locateRoom =
  ({ bridge, bridgeCalls }: Bus, access: RoomAccessSettings) =>
  async ({ room, roomSid, identity }: Extract<ResumeTarget, { via: "livekit" }>, cause: Cause) => {
    checkRoomAccess(access, room, cause);
    const call = { room, roomSid, identity, askedAt: cause.at };
    const seen: RoomState | undefined = await bridgeCalls
      .call("locate", call, LOCATE_TIMEOUT_MS)
      .catch(() => undefined);
    if (seen || (await bridge.current())) return seen;
    throw new HandraiseError("invalid_request", `resume: ${BRIDGE_IS_OFF}`);
  };

/**
 * A dashboard wants a task's ending before its question leaves. The ending's own effects are left to the sweeper,
 * because they would close the question first, and with a reason that does not name the room.
 */
const failTaskFirst = (bus: Bus, taskId: string, agentId: string, cause: Cause) =>
  bus.tasks.update(keyOf(cause.namespace, taskId), (task) => failTask(task, { taskId, agentId }, cause));

export function livekitHandlers(bus: Bus, records: Records): Handler[] {
  return [
    handler(livekitCommands.room, {
      lanes: ({ id }) => [interventionLane(id)],
      async run({ id, uid, identity, room }, cause) {
        const key = keyOf(cause.namespace, id);
        const observe = (stored: InterventionRecord | undefined) => {
          const current = visible(stored, id, cause.caller);
          return uid === current.private.uid ? observeRoom(current, identity, room, cause) : { record: current };
        };
        if (whyLost(room)) {
          await records.awaitTurn(id, cause);
          const known = await bus.interventions.read(key);
          if (known?.taskId && isOpen(known) && observe(known).record.status === "orphaned") {
            await failTaskFirst(bus, known.taskId, known.agentId, cause);
          }
        }
        const verdict = await records.commit(key, observe);
        return ok(report(verdict, cause.caller));
      },
    }),
    handler(livekitCommands.keys, { lanes: () => [], run: async () => ok(await bus.publicKeys.read()) }),
  ];
}
