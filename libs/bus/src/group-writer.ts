import { apiCode } from "./failures.ts";
import type { Requests, Write } from "./requests.ts";

/** So many writes go out at once by themselves. A batch costs NATS about as much as `WORTH_A_BATCH` of them. */
const ALONE = 2;
const WORTH_A_BATCH = 12;
const MAX_BATCH = { writes: 250, chars: 1024 * 1024 };

interface Waiting extends Write {
  resolve(seq: number): void;
  reject(error: unknown): void;
}

/**
 * Writes to one stream. A write never waits for others to come, but those that pile up behind a sync share the next.
 * Each still succeeds or fails by itself.
 */
export class GroupWriter {
  #waiting: Waiting[] = [];
  #inFlight = 0;

  constructor(private readonly requests: Requests) {}

  /** True while writes pile up. */
  get isBusy(): boolean {
    return this.#inFlight >= ALONE;
  }

  /** Resolves with the message's sequence. */
  store(write: Write): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...write, resolve, reject });
      this.#sendWaiting();
    });
  }

  #sendWaiting(): void {
    while (this.#inFlight < ALONE && this.#waiting.length > 0) {
      let chars = 0;
      const over = this.#waiting.findIndex(({ text }, index) => {
        chars += text.length;
        return index === MAX_BATCH.writes || (index > 0 && chars > MAX_BATCH.chars);
      });
      const group = this.#waiting.splice(0, over < 0 ? this.#waiting.length : over);
      this.#inFlight += group.length;
      void this.#send(group).then(() => {
        this.#inFlight -= group.length;
        this.#sendWaiting();
      });
    }
  }

  async #send(group: Waiting[]): Promise<void> {
    if (group.length >= WORTH_A_BATCH) {
      try {
        const first = await this.requests.storeTogether(group);
        for (const [index, { resolve }] of group.entries()) resolve(first + index);
        return;
      } catch (error) {
        // With no answer it may have been stored. One that NATS refused was not, perhaps for one write's sake.
        if (apiCode(error) === undefined) return void group.map(({ reject }) => reject(error));
      }
    }
    // A witness saves time and costs work, so there is none while writes pile up.
    await Promise.all(
      group.map(({ subject, text, fields, witness, resolve, reject }) =>
        this.requests.store(subject, text, fields, group.length === 1 ? witness : undefined).then(resolve, reject),
      ),
    );
  }
}
