import { apiCode, isConflict, MARKER_MS, unavailable } from "@handraise/bus";
import { isOpen } from "@handraise/contracts";
import { JetStreamApiCodes } from "@nats-io/jetstream";
import type { Opened } from "../part.ts";
import { NextBatch } from "./history-writer.ts";
import type { Change } from "./selection.ts";
import type { Shelves } from "./shelves.ts";

/** While the bucket has a consumer of this name, nothing leaves it. A backup keeps one. */
export const HOLD = "hold";
/** The bucket takes no other write during a batch, and decisions wait for it. */
const MARKERS_AT_ONCE = 100;
/** A decision also waits while one read is parsed. But for each read NATS counts all that lies beyond it. */
const READ_AT_ONCE = 128;

type Place = Pick<Change, "key" | "revision">;

const isDone = ({ record }: Change) => record.delivery === "delivered";

/**
 * Moves what has ended from the bucket to history. It copies each record that has ended, in the order of revisions, and
 * then replaces those that are acknowledged with markers. Any number of replicas may do so at once, and die at any point.
 */
export class Archive {
  /** Up to this revision, no acknowledged record is left in the bucket. */
  #clearedUpTo = 0;

  constructor(
    private readonly bus: Opened,
    private readonly records: Shelves,
  ) {}

  /** Writes one batch, if at least `atLeast` revisions up to `upTo` wait. It is blocked by a backup or another writer. */
  async step(upTo: number, atLeast: number): Promise<"moved" | "idle" | "blocked"> {
    const batch = await NextBatch.begin(this.bus, this.records.history);
    const { after = 0, through: begin = 0 } = batch.head ?? {};
    // Each writer first finishes the batch before its own, so no earlier one can be unfinished.
    if (begin > this.#clearedUpTo) {
      const left: Change[] = [];
      for await (const change of this.records.between(after, begin, READ_AT_ONCE))
        if (isDone(change)) left.push(change);
      if (!(await this.#moveOut(left))) return "blocked";
      this.#clearedUpTo = begin;
    }
    if (upTo - begin < atLeast) return "idle";

    // An earlier release would take a record that it cannot find for one that was never asked.
    await this.bus.connection.allowFormat(2);
    let through = upTo;
    for await (const change of this.records.between(begin, upTo, READ_AT_ONCE)) {
      if (isOpen(change.record) || batch.add(change)) continue;
      through = change.revision - 1;
      break;
    }
    if (!(await unlessOvertaken(batch.store(through)))) return "blocked";
    if (await this.#moveOut(batch.changes.filter(isDone))) this.#clearedUpTo = through;
    return "moved";
  }

  /** Moves out records whose resumes are not acknowledged, as far as history has them. False if it is blocked. */
  async spill(places: Place[]): Promise<boolean> {
    const through = (await this.records.history.head())?.through ?? 0;
    return this.#moveOut(places.filter(({ revision }) => revision <= through));
  }

  /** How far a durable consumer of the bucket has done its work, up to a revision. */
  async doneBy(consumer: string, upTo: number): Promise<number> {
    const floor = (await this.#consumer(consumer))?.ack_floor.stream_seq ?? 0;
    if (floor >= upTo) return upTo;
    // The floor does not pass messages that were gone before they could be delivered.
    return Math.min(upTo, ((await this.records.stream.next(">", floor + 1))?.seq ?? Infinity) - 1);
  }

  // The hold is looked for after the copy. A backup that begins later finds that copy in history.
  async #moveOut(places: Place[]): Promise<boolean> {
    if (places.length > 0 && (await this.#consumer(HOLD))) return false;
    for (let start = 0; start < places.length; start += MARKERS_AT_ONCE) {
      const moving = this.records.moveOut(places.slice(start, start + MARKERS_AT_ONCE));
      if (!(await unlessOvertaken(moving))) return false;
      if (start + MARKERS_AT_ONCE >= places.length) this.#dropLater(await moving);
    }
    return true;
  }

  // On a single server each marker that expires by itself costs a synced write. A cluster's log batches those.
  #dropLater(lastMarker: number): void {
    if (this.bus.store.replicas > 1) return;
    setTimeout(() => this.records.dropMarkers(lastMarker).catch(() => {}), MARKER_MS).unref();
  }

  #consumer(name: string) {
    return this.bus.connection.jsm.consumers.info(this.records.stream.name, name).catch((error) => {
      if (apiCode(error) !== JetStreamApiCodes.ConsumerNotFound) throw unavailable(error);
    });
  }
}

const unlessOvertaken = (write: Promise<unknown>): Promise<boolean> =>
  write.then(
    () => true,
    (error) => (isConflict(error) ? false : Promise.reject(error)),
  );
