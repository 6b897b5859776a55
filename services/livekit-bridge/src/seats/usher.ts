import { setTimeout as delay } from "node:timers/promises";
import { type Follower, InFlight, isUnavailable, Lanes } from "@handraise/bus";
import {
  instant,
  keyOf,
  NOTE_TOPIC,
  NOTE_TYP,
  type Seat,
  type SeatClaims,
  type SeatEnding,
  type SeatsRecord,
  stableId,
} from "@handraise/contracts";
import type { Running } from "@handraise/runtime";
import type { KeyRing } from "@handraise/store";
import type { ParticipantInfo } from "livekit-server-sdk";
import { LRUCache } from "lru-cache";
import type { LiveKit } from "../livekit.ts";
import type { Peers } from "../peers.ts";
import { participantOf } from "../rooms/facts.ts";
import type { Rooms } from "../rooms/rooms.ts";
import type { LiveKitSettings } from "../settings.ts";
import type { Context } from "../uses.ts";
import { hasCaller, stanceOf } from "./admission.ts";
import { activeIn, amend, end, isSpent, isWaiting } from "./rules.ts";
import { stepsOf, tell } from "./steps.ts";

const KEYS = "seats.";
const TICK_MS = 1000;
/** Time for a caller to reconnect. It also covers how far LiveKit's clock may be from ours. */
const MOMENT_MS = 2000;
/** Time for a replacement agent to arrive and take a note. */
const NOTE_KEPT_MS = 60_000;

const keyFor = (room: string) => KEYS + stableId(room);
const isUntold = (seat: Seat) => seat.told < stepsOf(seat).length;

/** Makes each room agree with its stored seats. All of it follows from the record, so any bridge can finish it. */
export class Usher {
  readonly #records = new Map<string, SeatsRecord>();
  readonly #callerMissedAt = new LRUCache<string, number>({ max: 10_000 });
  readonly #lanes = new Lanes();
  readonly #follower: Follower;
  /** Nobody could renew a seat while we were down, so none is lost until we have been up for a whole lease. */
  #upSince = performance.now();

  constructor(
    private readonly context: Context,
    private readonly parts: { livekit: LiveKit; rooms: Rooms; peers: Peers; keys: KeyRing },
    private readonly settings: LiveKitSettings,
  ) {
    this.#follower = context.bus.seats.follow(({ key, record }) => {
      if (key.startsWith(KEYS) && record?.seats.length) this.#records.set(key, record);
      else this.#records.delete(key);
    }, context.bus.closed);
  }

  caughtUp(): Promise<void> {
    return this.#follower.caughtUp();
  }

  activeIn(room: string): Seat | undefined {
    return activeIn(this.#records.get(keyFor(room)));
  }

  async change(room: string, change: (record: SeatsRecord) => SeatsRecord): Promise<SeatsRecord> {
    const update = (current: SeatsRecord = { v: 1, room, seats: [] }) => ({ record: change(current) });
    return (await this.context.bus.seats.update(keyFor(room), update)).record;
  }

  amend(room: string, identity: string, change: (seat: Seat) => Seat): Promise<SeatsRecord> {
    return this.change(room, (record) => amend(record, identity, change));
  }

  start(): Running {
    const { bus, log, stopping } = this.context;
    const inFlight = new InFlight();
    const busy = new Set<string>();
    const failed = (err: unknown) => isUnavailable(err) || log.error({ err }, "a call's seats could not be tended");
    const running = (async () => {
      while (!stopping.aborted) {
        const before = performance.now();
        await delay(TICK_MS, undefined, { signal: stopping }).catch(() => {});
        if (!bus.connection.connected || performance.now() - before > 3 * TICK_MS) this.#upSince = performance.now();
        for (const room of stopping.aborted ? [] : this.#due().filter((name) => !busy.has(name))) {
          busy.add(room);
          const tending = this.tend(room).catch(failed);
          inFlight.add(tending.finally(() => busy.delete(room)));
        }
      }
      await inFlight.finished();
    })();
    return { stop: () => running };
  }

  tend(room: string): Promise<void> {
    return this.#lanes.run([room], async () => {
      // A timeline that cannot be written keeps nobody in a call, and the reverse.
      try {
        await this.#enforce(room);
      } finally {
        await this.#record(room);
      }
    });
  }

  #due(): string[] {
    if (this.#records.size === 0) return [];
    const live = new Set([...this.parts.rooms.live.values()].map(({ name }) => name));
    const needsUs = (seat: Seat) => !seat.ended || isUntold(seat) || isSpent(seat, Date.now());
    return [...this.#records.values()]
      .filter(({ room, seats }) => this.parts.peers.owns(room) && (live.has(room) || seats.some(needsUs)))
      .map(({ room }) => room);
  }

  async #enforce(room: string): Promise<void> {
    const { livekit, rooms } = this.parts;
    let record = await this.context.bus.seats.read(keyFor(room));
    if (!record) return;
    const present = await livekit.present(room);
    const active = activeIn(record);
    const how = active && (await this.#endingOf(active, present));
    if (active && how) {
      // It may have been renewed meanwhile.
      const ending = (seat: Seat) =>
        how === "lost" && seat.until !== active.until ? seat : end({ at: instant(), how })(seat);
      record = await this.amend(room, active.identity, ending);
    }

    for (const seat of record.seats) {
      if (!seat.ended) continue;
      const hangsUp = seat.ended.how === "hung_up" && !rooms.hasEnded(seat.roomSid);
      if (hangsUp && (await livekit.room(room))?.sid === seat.roomSid) return livekit.close(room);
      // The note goes first, so that the agent has it when it speaks again.
      await this.#sendNote(room, seat, present);
      const stay = present.map(participantOf).find(({ identity }) => identity === seat.identity);
      if (!stay) continue;
      await livekit.remove(room, seat.identity);
      // A LiveKit of one's own cannot revoke a token, and has just given them a new one.
      if (Date.parse(stay.joinedAt) < Date.parse(seat.ended.at) + MOMENT_MS) continue;
      await this.amend(room, seat.identity, (each) => ({ ...each, returnedAt: instant() }));
    }
  }

  /** A speaker stays when the question ends, since they may be in the middle of a sentence. */
  async #endingOf(seat: Seat, present: ParticipantInfo[]): Promise<SeatEnding | undefined> {
    const now = performance.now();
    if (hasCaller(present)) this.#callerMissedAt.delete(seat.identity);
    else if (!this.#callerMissedAt.has(seat.identity)) this.#callerMissedAt.set(seat.identity, now);
    const alone = now - (this.#callerMissedAt.get(seat.identity) ?? now) > MOMENT_MS;
    if (alone || this.parts.rooms.hasEnded(seat.roomSid)) return "call_over";
    if (seat.until < instant() && now - this.#upSince > this.settings.HANDRAISE_LIVEKIT_SEAT_MS) return "lost";
    if (seat.mode === "speak") return undefined;
    const { namespace, id } = seat.question;
    return isWaiting(await this.context.bus.interventions.read(keyOf(namespace, id)), instant())
      ? undefined
      : "question_ended";
  }

  /** LiveKit does not say whether a packet arrived, so it is sent until the agent does. */
  async #sendNote(room: string, { ended, roomSid, identity }: Seat, present: ParticipantInfo[]): Promise<void> {
    if (!ended?.note || Date.now() - Date.parse(ended.at) > NOTE_KEPT_MS) return;
    const claims: SeatClaims = { roomSid, identity, note: ended.note };
    for (const agent of present) {
      if (stanceOf(agent)?.noted.includes(identity) !== false) continue;
      const packet = (await this.parts.keys.signer())(JSON.stringify(claims), NOTE_TYP);
      await this.parts.livekit.send(room, agent.identity, Buffer.from(packet), NOTE_TOPIC);
    }
  }

  async #record(room: string): Promise<void> {
    const seats = (await this.context.bus.seats.read(keyFor(room)))?.seats ?? [];
    for (const seat of seats.filter(isUntold)) {
      const told = await tell(this.context.bus, seat);
      await this.amend(room, seat.identity, (each) => (each.told < told ? { ...each, told } : each));
    }
    const isKept = (seat: Seat) => isUntold(seat) || !isSpent(seat, Date.now());
    if (!seats.every(isKept))
      await this.change(room, (current) => ({ ...current, seats: current.seats.filter(isKept) }));
  }
}
