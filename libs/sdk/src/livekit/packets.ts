import { type Intervention, isObject, RESUME_TOPIC, type Resume } from "@handraise/contracts";
import { type Room, RoomEvent } from "@livekit/rtc-node";
import type { Agent } from "../agent.ts";
import { isPassing, throughOutages } from "../retry.ts";
import { Verifier } from "./verifier.ts";

type Packet = Resume & { partial?: true };

/** A genuine packet can be replayed, so it must also be about this very question. */
const answers = (packet: Packet, asked: Intervention): boolean =>
  packet.namespace === asked.namespace &&
  packet.agentId === asked.agentId &&
  packet.resolvedAt >= asked.createdAt &&
  (packet.partial === true || packet.operation?.digest === asked.operation?.digest);

/** The resumes that reach an agent in its room. Who sent a packet proves nothing; only its signature counts. */
export class Packets {
  readonly #verifier: Verifier;
  readonly #listeners = new Map<string, Set<(packet: Packet) => void>>();

  constructor(
    private readonly agent: Agent,
    room: Room,
    private readonly checkEveryMs: number | undefined,
  ) {
    this.#verifier = new Verifier(agent.link);
    room.on(RoomEvent.DataReceived, async (data, _sender, _kind, topic) => {
      if (topic !== RESUME_TOPIC || this.#listeners.size === 0) return;
      const packet = (await this.#verifier.open(data)) as Packet | undefined;
      if (isObject(packet)) for (const hear of this.#listeners.get(packet.interventionId) ?? []) hear(packet);
    });
  }

  /** Waits for the resume. It also asks the API, so that a caller never waits on a bridge that is down. */
  resumeOf(asked: Intervention, signal: AbortSignal): Promise<Resume> {
    const listeners = this.#listeners.get(asked.id) ?? new Set();
    let leave = () => {};
    let isOver = false;
    return new Promise<Resume>((resolve, reject) => {
      signal.throwIfAborted();
      const abort = () => reject(signal.reason);
      const check = () => {
        this.#verifier.prepare();
        this.agent.link.transport.read(asked.id, signal).then(
          ({ result }) => result && resolve(result),
          (error) => isPassing(error) || reject(error),
        );
      };
      const hear = (packet: Packet) => {
        if (!answers(packet, asked)) return;
        if (packet.partial) check();
        else resolve(packet);
      };
      // A request that is held open is not aborted, since the decision ends it and its connection is needed next.
      const follow = async () => {
        while (!isOver) {
          this.#verifier.prepare();
          const wait = async () => (isOver ? undefined : this.agent.link.transport.awaitResume(asked.id, signal));
          const resume = await throughOutages(wait, { signal });
          if (resume) return resolve(resume);
        }
      };
      const checking = this.checkEveryMs ? setInterval(check, this.checkEveryMs) : void follow().catch(reject);
      this.#listeners.set(asked.id, listeners.add(hear));
      signal.addEventListener("abort", abort);
      leave = () => {
        isOver = true;
        clearInterval(checking);
        signal.removeEventListener("abort", abort);
        if (listeners.delete(hear) && listeners.size === 0) this.#listeners.delete(asked.id);
      };
      this.#verifier.prepare();
    }).finally(() => leave());
  }
}
