import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { Listeners } from "./listeners.ts";
import { byUrgency, isStale } from "./ranking.ts";

/** A change is shown at once, and those that follow within this time are shown together. */
const BATCH_MS = 30;
const ENDINGS_KEPT = 2000;

export type Link = "connecting" | "live" | "offline" | "resting";

export interface QueueState {
  /** Most urgent first. */
  open: Intervention[];
  link: Link;
  /** Zero until the first listing is in. It grows whenever changes may have been missed or forgotten. */
  generation: number;
}

/** What this page knows of one namespace: everything open, and what it lately saw end. */
export class Queue {
  state: QueueState = { open: [], link: "connecting", generation: 0 };
  readonly ended = new Map<string, Intervention>();
  /** Called for a question that is new, is back from "later", or has escalated. */
  onArrival: (item: Intervention) => void = () => {};
  readonly #open = new Map<string, Intervention>();
  readonly #changed = new Set<string>();
  readonly #listeners = new Listeners();
  #batch: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly namespace: string) {}

  readonly subscribe = this.#listeners.subscribe;

  readonly get = (id: string): Intervention | undefined => this.#open.get(id) ?? this.ended.get(id);

  learn(item: Intervention): void {
    this.#store(item);
    if (!this.#batch) this.#flush();
  }

  /** Takes a full listing. What the stream has reported meanwhile is at least as new, so it stands. */
  replace(listing: Intervention[], streamed: Set<string>): void {
    const listed = new Set(listing.map(({ id }) => id));
    for (const id of this.#open.keys()) {
      if (listed.has(id) || streamed.has(id)) continue;
      this.#open.delete(id);
      this.#changed.add(id);
    }
    for (const item of listing) if (!streamed.has(item.id)) this.#store(item);
    this.#publish({ link: "live", generation: this.state.generation + 1 });
  }

  setLink(link: Link): void {
    if (link !== this.state.link) this.#publish({ link });
  }

  #store(item: Intervention): void {
    const known = this.get(item.id);
    if (known && isStale(item, known)) return;
    (isOpen(item) ? this.ended : this.#open).delete(item.id);
    (isOpen(item) ? this.#open : this.ended).set(item.id, item);
    this.#changed.add(item.id);
    const news = !known || known.remindedAt !== item.remindedAt || known.escalatedAt !== item.escalatedAt;
    if (news && isOpen(item) && this.state.generation > 0) this.onArrival(item);
  }

  #flush(): void {
    this.#batch = undefined;
    if (this.#changed.size === 0) return;
    this.#batch = setTimeout(() => this.#flush(), BATCH_MS);
    const full = this.ended.size > ENDINGS_KEPT && this.state.generation > 0;
    if (full) for (const id of [...this.ended.keys()].slice(0, -ENDINGS_KEPT / 2)) this.ended.delete(id);
    this.#publish(full ? { generation: this.state.generation + 1 } : {});
  }

  #publish(change: Partial<QueueState>): void {
    // Nearly sorted already, so this is about one pass.
    const open = this.state.open.filter(({ id }) => !this.#changed.has(id));
    for (const id of this.#changed) {
      const item = this.#open.get(id);
      if (item) open.push(item);
    }
    this.#changed.clear();
    this.state = { ...this.state, ...change, open: open.sort(byUrgency) };
    this.#listeners.tell();
  }
}
