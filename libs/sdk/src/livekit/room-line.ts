import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { HandraiseError, type Intervention, type Request, type Resume, stableId } from "@handraise/contracts";
import type { Room } from "@livekit/rtc-node";
import type { Agent } from "../agent.ts";
import { calls } from "../calls.ts";
import { STOPPED_WAITING } from "../enforce/authorize.ts";
import { ignoreRefusal } from "../failures.ts";
import type { CallOptions } from "../link.ts";
import { pause } from "../retry.ts";
import { unlessAborted, withEither } from "../signals.ts";
import { type CallWatch, HUNG_UP, isInRoom, watchCall } from "./hang-up.ts";
import { Packets } from "./packets.ts";
import { Takeover } from "./takeover/takeover.ts";

/** A caller is on the line, so a question that cannot be asked is given up on soon. */
const ASK_WITHIN_MS = 15_000;
const LEAVING_MS = 1000;

export type RoomRequest = Omit<Request, "resume">;

export interface RoomOptions {
  /** Reads a waiting question from the API this often, in case no packet comes. By default it waits there too. */
  checkEveryMs?: number;
}

export interface LineOptions extends CallOptions {
  /** Gives a question that names no task one of its own, under the same id. */
  ownTask?: boolean;
  onAsked?(asked: Intervention): void;
  /** May claim an approval in the write that redeems it, which spares the caller a round trip. True if it did. */
  redeem?(resume: Resume, claim: string, signal: AbortSignal): Promise<boolean>;
}

/** Asks from inside a room, and hands each approval to one process only. */
export class RoomLine {
  readonly takeover: Takeover;
  readonly #packets: Packets;
  readonly #call: CallWatch;
  readonly #waits = new Set<AbortController>();
  /** The numbered ids that are in use here, or known to be used up. */
  readonly #taken = new Set<string>();
  #lastOpening: Promise<unknown> = Promise.resolve();

  constructor(
    readonly agent: Agent,
    private readonly room: Room,
    { checkEveryMs }: RoomOptions,
  ) {
    this.takeover = new Takeover(agent.link, room);
    this.#packets = new Packets(agent, room, checkEveryMs);
    this.#call = watchCall(room, (reason) => {
      for (const wait of this.#waits) wait.abort(reason);
    });
  }

  async ask(request: RoomRequest, { signal, ownTask = false, onAsked, redeem }: LineOptions = {}): Promise<Resume> {
    signal?.throwIfAborted();
    this.#call.throwIfHungUp();
    const { link } = this.agent;
    const callOver = new AbortController();
    this.#waits.add(callOver);
    // One at a time, or two calls could each pass over the number under which the other's question waits.
    // It is not aborted: only its answer tells which question there is to withdraw.
    const opening = this.#lastOpening.then(() => this.#open(request, ownTask));
    this.#lastOpening = opening.catch(() => {});
    try {
      return await withEither(callOver.signal, signal, (either) =>
        link.during(either, async (waiting) => {
          const asked = await unlessAborted(opening, waiting);
          this.takeover.vouchFor(asked);
          onAsked?.(asked);
          return this.#answerTo(asked, waiting, redeem);
        }),
      );
    } catch (error) {
      if (signal?.aborted || callOver.signal.aborted) {
        const withdraw = (asked: Intervention) => this.#withdraw(asked);
        link.finishBeforeClose(opening.then(withdraw, () => {}));
      }
      throw error;
    } finally {
      this.#waits.delete(callOver);
    }
  }

  async unfinished(options?: CallOptions): Promise<Intervention[]> {
    const found: Intervention[] = [];
    for await (const id of this.#numberedIds()) {
      const asked = await this.agent.get(id, options).catch(ignoreRefusal("not_found"));
      if (!asked) break;
      if (asked.delivery !== "delivered") found.push(asked);
    }
    return found;
  }

  // A replacement agent knows nothing but the room. Counting lets it meet the questions that were asked before it.
  async *#numberedIds(): AsyncGenerator<string> {
    const prefix = `${await this.#sid()}:${stableId(this.agent.agentId).slice(0, 6)}`;
    for (let number = 1; ; number++) if (!this.#taken.has(`${prefix}:${number}`)) yield `${prefix}:${number}`;
  }

  async #sid(): Promise<string> {
    const sid = await this.room.getSid();
    if (!sid) throw new Error("Connect to the room before you ask in it.");
    return sid;
  }

  async #open(request: RoomRequest, ownTask: boolean): Promise<Intervention> {
    const signal = AbortSignal.timeout(ASK_WITHIN_MS);
    const submit = (id: string) => this.#submit({ ...(ownTask && { taskId: id }), ...request, id }, signal);
    if (request.id) return submit(request.id);
    for (const ids = this.#numberedIds(); ; ) {
      const { value: id } = await ids.next();
      const asked = await submit(id).catch(ignoreRefusal("request_conflict"));
      if (asked) this.#taken.add(id);
      if (asked && asked.delivery !== "delivered") return asked;
    }
  }

  async #submit(request: RoomRequest, signal: AbortSignal): Promise<Intervention> {
    const roomSid = await this.#sid();
    const { name = "", localParticipant } = this.room;
    const resume = { via: "livekit", room: name, roomSid, identity: localParticipant?.identity ?? "" } as const;
    try {
      // A request that was only queued can still be refused, so it is repeated until it has been taken.
      for (let attempt = 3; ; attempt++) {
        const { intervention } = await this.agent.request({ ...request, resume }, { signal });
        if (intervention) return intervention;
        await pause(attempt, signal);
      }
    } catch (cause) {
      throw signal.aborted
        ? new HandraiseError("unavailable", "handraise did not take the question.", {}, { cause })
        : cause;
    }
  }

  async #answerTo(asked: Intervention, signal: AbortSignal, redeem: LineOptions["redeem"]): Promise<Resume> {
    const { link } = this.agent;
    const resume = asked.result ?? (await this.#packets.resumeOf(asked, signal));
    if (resume.outcome !== "approved") {
      link.sendInBackground(calls.ack(asked.id));
      return resume;
    }
    // An agent that was replaced may still be alive. Of all that hold this approval, only one gets past here.
    const claim = randomUUID();
    if (await redeem?.(resume, claim, signal)) return resume;
    for (let attempt = 3; ; attempt++) {
      if ("intervention" in (await link.keepSending<object>(calls.ack(asked.id, claim), signal))) return resume;
      await pause(attempt, signal);
    }
  }

  async #withdraw({ id, taskId }: Intervention): Promise<void> {
    const hungUp = this.#call.seemsHungUp();
    if (!hungUp) {
      // An agent that loses its room leaves the question to a replacement. Its job may be stopped before it is told.
      await delay(LEAVING_MS);
      if (!isInRoom(this.room)) return;
    }
    const reason = hungUp ? HUNG_UP : STOPPED_WAITING;
    // A person may have decided first. That decision is acknowledged all the same, so that nobody acts on it later.
    const steps = [calls.cancel(id, reason), calls.ack(id)];
    if (taskId === id) steps.push(calls.task(id, { status: "cancelled" }));
    for (const call of steps) await this.agent.link.sendEvenWhileClosing(call).catch(ignoreRefusal());
  }
}
