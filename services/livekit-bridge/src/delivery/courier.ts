import { isUnavailable, Turnstile, type Worker } from "@handraise/bus";
import {
  type CommandType,
  commands,
  type InterventionRecord,
  livekitCommands,
  type RoomState,
  resumeOf,
} from "@handraise/contracts";
import { inTraceOf } from "@handraise/runtime";
import { type KeyRing, newCommand } from "@handraise/store";
import { Counter } from "prom-client";
import type { LiveKit } from "../livekit.ts";
import { isSameRoom, stateOf } from "../rooms/state.ts";
import type { Context } from "../uses.ts";
import { payloadOf } from "./payload.ts";
import { type Question, questionOf } from "./waiting.ts";

const NAME = "livekit-bridge";
export const FIRST_RETRY_MS = 1000;

/** Sends resumes into rooms, and tells the intervention service how that goes. */
export class Courier {
  readonly #sent: Counter<"attempt">;
  readonly #turnstile: Turnstile;

  constructor(
    private readonly context: Context,
    private readonly livekit: LiveKit,
    private readonly keys: KeyRing,
    atOnce: number,
  ) {
    // A resume that has waited for this long is sent by the bridge that tends its room.
    this.#turnstile = new Turnstile({ atOnce, patienceMs: FIRST_RETRY_MS });
    this.#sent = new Counter({
      name: "handraise_livekit_packets_total",
      help: "Resumes sent into rooms, for the first time or again.",
      labelNames: ["attempt"],
      registers: [context.metrics],
    });
  }

  /**
   * Makes each resume's first attempt, woken by the commit itself. The message is acknowledged however that goes:
   * the record says what is still to be delivered, so a retry holds no place in the consumer.
   */
  start(): Promise<Worker> {
    const { bus } = this.context;
    return bus.work({
      stream: bus.interventions.stream.name,
      name: NAME,
      filter: bus.interventions.filter,
      maxPending: 10_000,
      handle: async (message) => {
        const { record } = bus.interventions.entryOf(message);
        const question = record?.resolvedAt && !record.deliveryError ? questionOf(record) : undefined;
        const leave = question && (await this.#turnstile.enter(NAME));
        if (record && leave) await this.#sendFirst(question, record).finally(leave);
      },
    });
  }

  /** Sends a resume again, unless it has been acknowledged. False if its record is no longer kept. */
  async sendAgain({ key, uid }: Question): Promise<boolean> {
    const record = await this.context.bus.interventions.read(key);
    if (record?.private.uid !== uid) return false;
    const question = questionOf(record);
    if (question) await this.#send(question, record, await this.#packetOf(record), "again");
    return true;
  }

  reportRoom(question: Question, room: RoomState): Promise<void> {
    const { id, uid, place } = question;
    return this.#tell(question, livekitCommands.room, { id, uid, identity: place.identity, room });
  }

  async reportTrouble(question: Question, error: string): Promise<void> {
    if (question.deliveryError === error) return;
    await this.#tell(question, commands.delivery, { id: question.id, delivery: "pending", error });
  }

  async #sendFirst(question: Question, record: InterventionRecord): Promise<void> {
    const { place } = question;
    try {
      // A packet is addressed by the room's name, which a new room may have taken.
      const [room, packet] = await Promise.all([this.livekit.room(place.room), this.#packetOf(record)]);
      if (room && isSameRoom(place, room, Date.now())) await this.#send(question, record, packet, "first");
      else await this.reportRoom(question, stateOf(place, undefined, Date.now()));
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      await this.reportTrouble(question, (error as Error).message);
    }
  }

  async #packetOf(record: InterventionRecord): Promise<Uint8Array> {
    const resume = resumeOf(record);
    if (!resume) throw new Error("An open intervention has no resume.");
    return Buffer.from((await this.keys.signer())(JSON.stringify(payloadOf(resume))));
  }

  async #send(
    { place }: Question,
    record: InterventionRecord,
    packet: Uint8Array,
    attempt: "first" | "again",
  ): Promise<void> {
    await inTraceOf(this.context.tracer, record, "handraise deliver", "client", () =>
      this.livekit.send(place.room, place.identity, packet),
    );
    this.#sent.inc({ attempt });
  }

  async #tell<Body>(question: Question, type: CommandType<Body>, body: Body): Promise<void> {
    const origin = { namespace: question.namespace, caller: { role: "service", name: NAME } } as const;
    await this.context.bus.commands.send(newCommand(type, origin, body));
    question.reportedAt = Date.now();
  }
}
