import { randomUUID } from "node:crypto";
import {
  HandraiseError,
  type InterventionRecord,
  instant,
  keyOf,
  redact,
  SEAT_PREFIX,
  type Seat,
  type SeatCalls,
  type SeatMode,
  type SeatOrigin,
  type SeatsRecord,
} from "@handraise/contracts";
import { type Operator, visible } from "@handraise/decider";
import type { KeyRing } from "@handraise/store";
import { LRUCache } from "lru-cache";
import type { LiveKit } from "../livekit.ts";
import { placeOf } from "../rooms/state.ts";
import type { LiveKitSettings } from "../settings.ts";
import type { Bus } from "../uses.ts";
import { closedModes } from "./admission.ts";
import { amend, ENDINGS, end, heldBy, isWaiting, sit, whyNotTheirs } from "./rules.ts";
import { tokenFor } from "./ticket.ts";
import type { Usher } from "./usher.ts";

const MODES: Record<LiveKitSettings["HANDRAISE_LIVEKIT_JOIN"], SeatMode[]> = {
  off: [],
  listen: ["listen"],
  "take-over": ["listen", "speak"],
};
const OFF = {
  listen: "Listening is off. HANDRAISE_LIVEKIT_JOIN=listen on the bridge allows it.",
  speak: "Taking over is off. HANDRAISE_LIVEKIT_JOIN=take-over on the bridge allows it.",
};
const RENEWALS_A_LEASE = 5;

/** What the gateway asks for a person. The bridge reads the question itself, and judges by that. */
export function seatCalls(
  bus: Bus,
  { livekit, keys, usher }: { livekit: LiveKit; keys: KeyRing; usher: Usher },
  settings: LiveKitSettings,
): SeatCalls {
  const { HANDRAISE_LIVEKIT_SEAT_MS: leaseMs, HANDRAISE_LIVEKIT_NAMESPACE: roomsNamespace } = settings;
  const modes = MODES[settings.HANDRAISE_LIVEKIT_JOIN];
  const url = (settings.HANDRAISE_LIVEKIT_PUBLIC_URL ?? settings.LIVEKIT_URL).replace(/^http/, "ws");
  // Every card that is up asks again and again, and LiveKit limits its calls. No token rests on this.
  const lately = new LRUCache({ max: 1000, ttl: 5000, fetchMethod: (room: string) => livekit.present(room) });

  async function about({ namespace, caller, id }: SeatOrigin) {
    if (caller.role !== "operator") throw new HandraiseError("forbidden", "Only an operator can join a call.");
    const question = visible(await bus.interventions.read(keyOf(namespace, id)), id, caller);
    const place = placeOf(question);
    if (place) return { question, operator: caller, place };
    throw new HandraiseError("invalid_request", "This question was not asked in a call.");
  }

  function refusal(question: InterventionRecord, operator: Operator): HandraiseError | undefined {
    const why = whyNotTheirs(question, operator, instant());
    if (why) return new HandraiseError("forbidden", why);
    return isWaiting(question, instant()) ? undefined : new HandraiseError("stale", ENDINGS.question_ended);
  }

  return {
    joining: async () => ({ url, modes }),

    async offer(origin) {
      const { question, operator, place } = await about(origin);
      const seat = usher.activeIn(place.room);
      const own = seat && seat.roomSid === place.roomSid && seat.question.namespace === question.namespace;
      const taken = own ? { by: seat.by, mode: seat.mode, since: seat.since } : null;
      if (modes.length === 0) return { modes, why: null, taken };
      const refused = refusal(question, operator);
      if (refused) return { modes: [], why: refused.message, taken: refused.code === "stale" ? null : taken };
      const closed = closedModes(question, await lately.forceFetch(place.room), roomsNamespace);
      // A card can come up a moment before its agent has owned to the question.
      if (closed.listen) lately.delete(place.room);
      const why = modes.map((mode) => closed[mode]).find(Boolean)?.message ?? null;
      return { modes: modes.filter((mode) => !closed[mode]), why, taken };
    },

    async sit({ mode, replaces, ...origin }) {
      const { question, operator, place } = await about(origin);
      if (!modes.includes(mode)) throw new HandraiseError("forbidden", OFF[mode]);
      const refused = refusal(question, operator);
      if (refused) throw refused;
      const [room, present, sign] = await Promise.all([
        livekit.room(place.room),
        livekit.present(place.room),
        keys.signer(),
      ]);
      if (!room || room.sid !== place.roomSid) throw new HandraiseError("stale", ENDINGS.call_over);
      const closed = closedModes(question, present, roomsNamespace)[mode];
      if (closed) throw closed;

      const { namespace, id, agentId, taskId, sessionId } = question;
      const seat: Seat = {
        identity: SEAT_PREFIX + randomUUID(),
        mode,
        by: operator.person,
        roomSid: room.sid,
        question: { namespace, id, uid: question.private.uid, agentId, taskId, sessionId },
        since: instant(),
        until: instant(Date.now() + leaseMs),
        told: 0,
      };
      await usher.change(room.name, (record) => sit(record, seat, replaces));
      // Nobody gets a token before the timeline says so, or while the person before them is still there.
      await usher.tend(room.name).catch(async (error) => {
        await usher.amend(room.name, seat.identity, end({ at: instant(), how: "lost" }));
        throw error;
      });
      const token = await tokenFor(seat, room.name, sign, settings);
      return { seat: seat.identity, url, token, stayEveryMs: Math.floor(leaseMs / RENEWALS_A_LEASE) };
    },

    async step({ seat: identity, action, note, ...origin }) {
      const { question, operator, place } = await about(origin);
      const at = instant();
      const stepOf = (seat: Seat): Seat => {
        if (seat.mode !== "speak" && (action === "end" || note)) {
          throw new HandraiseError("forbidden", "Take over the call before you end it or leave a note.");
        }
        if (seat.ended) return seat;
        if (!modes.includes(seat.mode) || whyNotTheirs(question, operator, at)) return end({ at, how: "no_say" })(seat);
        if (action === "stay") return { ...seat, until: instant(Date.parse(at) + leaseMs) };
        return end(
          action === "end" ? { at, how: "hung_up" } : { at, how: "left", note: redact(note?.trim()) || undefined },
        )(seat);
      };
      if (note && action !== "leave") throw new HandraiseError("invalid_request", 'note: only "leave" takes it.');
      const held = (record: SeatsRecord) => heldBy(record, identity, operator.person, question);
      const { ended } = held(await usher.change(place.room, (record) => amend(record, held(record).identity, stepOf)));
      if (!ended) return {};
      await usher.tend(place.room);
      const asked = action === "end" ? "hung_up" : action === "leave" && "left";
      if (ended.how !== asked) throw new HandraiseError("stale", ENDINGS[ended.how], { how: ended.how });
      return {};
    },
  };
}
