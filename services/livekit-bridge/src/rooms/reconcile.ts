import { setTimeout as delay } from "node:timers/promises";
import { isUnavailable, persist } from "@handraise/bus";
import { instant } from "@handraise/contracts";
import { gauge, type Running } from "@handraise/runtime";
import { CURRENT } from "@handraise/store";
import { atATime } from "../at-a-time.ts";
import { type LiveKit, RATE_LIMITED } from "../livekit.ts";
import type { Peers } from "../peers.ts";
import type { LiveKitSettings } from "../settings.ts";
import type { Context } from "../uses.ts";
import type { Rooms } from "./rooms.ts";
import type { Rota } from "./rota.ts";

const ROOMS_AT_ONCE = 8;
const LONGEST_PAUSE_MS = 60_000;

/**
 * Compares the stored rooms with LiveKit's, now and periodically, because webhooks may be off or lost. One bridge does
 * that for all, so that more bridges make no more calls to an API whose rate may be limited.
 */
export async function startReconciling(
  { bus, log, metrics, stopping }: Context,
  { livekit, rooms, peers, rota }: { livekit: LiveKit; rooms: Rooms; peers: Peers; rota: Rota },
  { HANDRAISE_LIVEKIT_RECONCILE_MS: everyMs, HANDRAISE_LIVEKIT_RECONCILE_ROOMS: roomsEachTime }: LiveKitSettings,
): Promise<Running> {
  let trouble: string | null = null;
  gauge(metrics, "handraise_livekit_reachable", "1 if LiveKit answered the last time.", () => (trouble ? 0 : 1));
  gauge(metrics, "handraise_livekit_rooms", "Rooms that have not ended.", () => rooms.live.size);

  const storeStatus = ({ onlyIfMissing = false } = {}) =>
    bus.bridge.update(CURRENT, (current) => ({
      record:
        current && (onlyIfMissing || current.error === trouble)
          ? current
          : { v: 1 as const, error: trouble, since: instant() },
    }));

  async function listRooms() {
    try {
      const listed = await livekit.rooms();
      if (trouble) log.warn("LiveKit answers again");
      trouble = null;
      return listed;
    } catch (error) {
      const { message, cause } = error as Error;
      if (trouble !== message) log.warn({ err: cause }, message);
      trouble = message;
      return undefined;
    }
  }

  /** The others stand in while that bridge cannot reach LiveKit, which may be its own fault. */
  async function isOnDuty(): Promise<boolean> {
    if (peers.owns(CURRENT)) return true;
    const error = (await bus.bridge.current())?.error ?? null;
    if (error && error !== RATE_LIMITED) return true;
    trouble = error;
    return false;
  }

  /** Says whether LiveKit refused a call for its rate. */
  async function reconcile(): Promise<boolean> {
    if (!(await isOnDuty())) return false;
    // Taken first: a room that starts while the list is on its way is missing from it, but has not ended.
    const known = [...rooms.live.values()];
    const listed = await listRooms();
    if (peers.owns(CURRENT)) await storeStatus();
    if (!listed) return trouble === RATE_LIMITED;
    const sids = new Set(listed.map(({ sid }) => sid));
    const missed = known.filter(({ sid }) => !sids.has(sid));
    const found = await Promise.all(missed.map(({ name }) => livekit.room(name)));
    const gone = missed.filter(({ sid }, index) => found[index]?.sid !== sid);
    await atATime(ROOMS_AT_ONCE, gone, (room) => rooms.end(room));
    const due = rota.take(listed, roomsEachTime, performance.now());
    await atATime(ROOMS_AT_ONCE, due, async (room) => stopping.aborted || rooms.lookInside(room));
    return false;
  }

  // From here on the intervention service takes LiveKit resumes, also while every bridge is down.
  await persist(() => storeStatus({ onlyIfMissing: true }), stopping, log);
  const running = (async () => {
    for (let pauseMs = everyMs; !stopping.aborted; ) {
      const limited = await reconcile().catch((err) => {
        if (!isUnavailable(err)) log.error({ err }, "the rooms could not be compared");
        return err.message === RATE_LIMITED;
      });
      pauseMs = Math.max(everyMs, limited ? Math.min(2 * pauseMs, LONGEST_PAUSE_MS) : 0);
      await delay(pauseMs, undefined, { signal: stopping }).catch(() => {});
    }
  })();
  return { stop: () => running };
}
