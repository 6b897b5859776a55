import { randomUUID } from "node:crypto";
import { stableId } from "@handraise/contracts";
import { BEATS, type Bus } from "./uses.ts";

const BEAT_MS = 1000;
const SILENCE_MS = 3500;
const LEAVING = "leaving";

/**
 * Divides the rooms among the bridges that are alive, by rendezvous hashing and without a write.
 * For a moment two may own one room, or none. That costs a repeated packet or a late one, and nothing else.
 */
export class Peers {
  readonly #self = randomUUID();
  readonly #heardAt = new Map<string, number>();
  readonly #beating = setInterval(() => this.#beat(), BEAT_MS);
  readonly #subscription;

  constructor(private readonly bus: Bus) {
    this.#subscription = bus.connection.nats.subscribe(BEATS, {
      callback: (error, beat) => {
        if (!error) this.#hear(beat.subject.slice(BEATS.length - 1), beat.string());
      },
    });
    this.#beat();
  }

  owns(room: string): boolean {
    const own = stableId(this.#self, room);
    return [...this.#heardAt.keys()].every((peer) => stableId(peer, room) < own);
  }

  async stop(): Promise<void> {
    clearInterval(this.#beating);
    this.#subscription.unsubscribe();
    this.#beat(LEAVING);
  }

  #hear(peer: string, word: string): void {
    if (peer === this.#self) return;
    if (word === LEAVING) return void this.#heardAt.delete(peer);
    if (!this.#heardAt.has(peer)) this.#beat();
    this.#heardAt.set(peer, performance.now());
  }

  #beat(word = ""): void {
    for (const [peer, at] of this.#heardAt) if (performance.now() - at > SILENCE_MS) this.#heardAt.delete(peer);
    const { nats, connected } = this.bus.connection;
    if (connected && !nats.isClosed()) nats.publish(BEATS.replace("*", this.#self), word);
  }
}
