import {
  type AgentStance,
  type Intervention,
  NOTE_TOPIC,
  NOTE_TYP,
  SEAT_PREFIX,
  type SeatClaims,
  STANCE_ATTRIBUTE,
  vouchFor,
  WARRANT_TYP,
} from "@handraise/contracts";
import { voice } from "@livekit/agents";
import { ConnectionState, ParticipantKind, type Room, RoomEvent } from "@livekit/rtc-node";
import type { Link } from "../../link.ts";
import { isInRoom } from "../hang-up.ts";
import { Verifier } from "../verifier.ts";
import { carryOn, silence } from "./session.ts";

/** Time for a person's browser to reconnect, and for their note to arrive. */
const SETTLE_MS = 500;
const KEPT = 50;

export interface TakeoverOptions {
  /** Runs once the session is silent. Pause any sound of your own here. */
  onTakenOver?(): unknown;
  /** Runs in place of the default, which gives the model the note and has it carry on. */
  onHandedBack?(note: string | undefined): unknown;
}

/** Keeps the agent silent for as long as a person with handraise's signed word is in the room. */
export class Takeover {
  readonly #verifier: Verifier;
  readonly #stance: AgentStance = { asked: [], yields: false, silentFor: [], noted: [] };
  readonly #warranted = new Set<string>();
  readonly #waiting = new Set<() => void>();
  #notes: string[] = [];
  #attended: ({ session: voice.AgentSession } & TakeoverOptions) | undefined;
  #unsilence: (() => void) | undefined;
  #settling: NodeJS.Timeout | undefined;
  #steps: Promise<unknown> = Promise.resolve();
  #publishing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly link: Link,
    private readonly room: Room,
  ) {
    this.#verifier = new Verifier(link);
    const look = () => this.#look();
    room.on(RoomEvent.ParticipantConnected, look).on(RoomEvent.ParticipantDisconnected, look);
    room.on(RoomEvent.ConnectionStateChanged, look).on(RoomEvent.Disconnected, look);
    room.on(RoomEvent.DataReceived, async (data, _sender, _kind, topic) => {
      // Out of turn, so that a flood of forgeries delays no takeover.
      const claims = topic === NOTE_TOPIC && (await this.#open(data, NOTE_TYP).catch(() => undefined));
      if (claims) this.#inTurn(() => this.#hear(claims));
    });
  }

  get taken(): boolean {
    return this.#unsilence !== undefined;
  }

  attend(session: voice.AgentSession, options?: TakeoverOptions): void {
    if (this.#attended?.session === session) return void Object.assign(this.#attended, options);
    this.#release();
    this.#attended = { session, ...options };
    session.once(voice.AgentSessionEventTypes.Close, () => {
      if (this.#attended?.session !== session) return;
      this.#attended = undefined;
      this.#release();
      this.#publish({ yields: false });
    });
    this.#publish({ yields: true });
    this.#look();
  }

  /** Tells the bridge that the question is ours, and not that of an agent which only named this room. */
  vouchFor(asked: Intervention): void {
    this.#publish({ asked: [...this.#stance.asked, vouchFor(asked)].slice(-KEPT) });
  }

  /** Resolves once the agent may speak, or `signal` aborts. */
  async handedBack(signal?: AbortSignal): Promise<void> {
    if (!this.taken || signal?.aborted) return;
    await new Promise<void>((resolve) => {
      this.#waiting.add(resolve);
      signal?.addEventListener("abort", () => resolve(), { once: true });
    });
  }

  #inTurn(step: () => Promise<void>): void {
    this.#steps = this.#steps.then(step).catch((error) => this.link.report(error));
  }

  #look(settled = false): void {
    this.#inTurn(() => this.#follow(settled));
    clearTimeout(this.#settling);
    if (!settled) this.#settling = setTimeout(() => this.#look(true), SETTLE_MS).unref();
  }

  async #follow(settled: boolean): Promise<void> {
    if (this.room.connectionState === ConnectionState.CONN_DISCONNECTED) return this.#release();
    if (!isInRoom(this.room) || !this.#attended) return;
    const seated = [...this.room.remoteParticipants.values()].filter(
      ({ identity, kind }) => kind === ParticipantKind.AGENT && identity.startsWith(SEAT_PREFIX),
    );
    for (const { identity, metadata } of seated.filter(({ identity }) => !this.#warranted.has(identity))) {
      const claims = await this.#open(Buffer.from(metadata), WARRANT_TYP);
      if (claims?.identity === identity) this.#warranted.add(identity);
      // The keys may have been out of reach.
      else if (settled) this.#settling = setTimeout(() => this.#look(), SETTLE_MS).unref();
    }
    const silentFor = seated.map(({ identity }) => identity).filter((identity) => this.#warranted.has(identity));
    if (silentFor.length === 0) return settled && this.taken ? this.#handBack() : undefined;
    if (!this.#attended) return;
    const first = !this.taken;
    this.#unsilence ??= silence(this.#attended.session);
    if (String(silentFor) !== String(this.#stance.silentFor)) this.#publish({ silentFor });
    if (first) this.#call(this.#attended.onTakenOver);
  }

  async #hear(claims: SeatClaims): Promise<void> {
    const { noted } = this.#stance;
    if (!claims.note || !this.#attended || noted.includes(claims.identity)) return;
    this.#publish({ noted: [...noted, claims.identity].slice(-KEPT) });
    this.#notes.push(claims.note);
    if (!this.taken) await this.#handBack();
  }

  async #handBack(): Promise<void> {
    const note = this.#notes.splice(0).join("\n") || undefined;
    this.#unsilence?.();
    try {
      const { session, onHandedBack } = this.#attended ?? {};
      if (onHandedBack) this.#call(() => onHandedBack(note));
      else if (session) await carryOn(session, note);
    } finally {
      this.#release();
    }
  }

  /** It is not awaited: it may take long, and a person may come or go meanwhile. */
  #call(callback: (() => unknown) | undefined): void {
    Promise.resolve()
      .then(callback)
      .catch((error) => this.link.report(error));
  }

  #release(): void {
    this.#unsilence?.();
    this.#unsilence = undefined;
    for (const resolve of this.#waiting) resolve();
    this.#waiting.clear();
    if (this.#stance.silentFor.length > 0) this.#publish({ silentFor: [] });
  }

  async #open(signed: Uint8Array, typ: string): Promise<SeatClaims | undefined> {
    const claims = (await this.#verifier.open(signed, typ)) as SeatClaims | undefined;
    return claims && claims.roomSid === (await this.room.getSid()) ? claims : undefined;
  }

  #publish(change: Partial<AgentStance>): void {
    Object.assign(this.#stance, change);
    const attributes = () => ({ [STANCE_ATTRIBUTE]: JSON.stringify(this.#stance) });
    const publish = () => (isInRoom(this.room) ? this.room.localParticipant?.setAttributes(attributes()) : undefined);
    // A token that may not set attributes costs only the takeover, and the card says so.
    this.#publishing = this.#publishing.then(publish).catch(() => {});
  }
}
