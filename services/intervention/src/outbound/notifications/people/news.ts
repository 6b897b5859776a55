import {
  DEFAULT_NAMESPACE,
  decodeId,
  type InterventionRecord,
  isOpen,
  Priority,
  type SubscriberRecord,
  sameName,
  viewOf,
} from "@handraise/contracts";
import type { LiveInterventions } from "@handraise/store";
import type { Bus } from "../../../uses.ts";
import type { Amendment } from "./channel.ts";
import { type Digest, MAX_LISTED } from "./digest.ts";
import { isPressing, isSignedIn, maySee, waitsFor } from "./holder.ts";
import type { Message, Told } from "./mailbox.ts";

const calledAt = ({ createdAt, remindedAt, escalatedAt }: InterventionRecord) =>
  [createdAt, remindedAt ?? "", escalatedAt ?? ""].reduce((a, b) => (a > b ? a : b));

/** Compares what one person has been told with the questions as they are now. */
export class News {
  constructor(
    private readonly bus: Bus,
    private readonly live: LiveInterventions,
    private readonly subscriber: SubscriberRecord,
  ) {}

  /** The messages with their questions' new states, and what has to be announced, most pressing first. */
  async since(revision: number, before: Message[]): Promise<{ messages: Message[]; fresh: Told[] }> {
    const { live, subscriber } = this;
    const known = new Map(before.flatMap(({ items }) => items).map((item) => [item.uid, item]));
    const messages = await Promise.all(
      before.map(async (message) => ({
        ...message,
        items: await Promise.all(message.items.map((item) => this.#refreshed(item, revision))),
      })),
    );
    const changed = [...live.open.values()]
      .filter((each) => each.revision > revision && maySee(subscriber.holder, each) && isPressing(subscriber, each))
      .sort((a, b) => Priority.options.indexOf(b.priority) - Priority.options.indexOf(a.priority));
    const fresh: Told[] = [];
    for (const summary of changed) {
      const record = await live.load(summary);
      if (!record || !waitsFor(subscriber.holder, record)) continue;
      const item: Told = { key: summary.key, uid: record.private.uid, calledAt: calledAt(record), state: "waits" };
      const told = known.get(item.uid);
      if (told?.state !== "waits" || told.calledAt !== item.calledAt) fresh.push(item);
    }
    return { messages, fresh };
  }

  async digest(items: Told[], incomplete = false): Promise<Digest> {
    const waiting = items.filter(({ state }) => state === "waits");
    const first = [...waiting, ...items.filter(({ state }) => state !== "waits")].slice(0, MAX_LISTED);
    const listed = await this.#shown(first);
    const namespace = decodeId(first[0]?.key.split(".")[0] ?? "") ?? DEFAULT_NAMESPACE;
    const place = { namespace, id: items.length === 1 ? listed[0]?.intervention.id : undefined };
    return { listed, total: items.length, waiting: waiting.length, incomplete, place };
  }

  async amendment({ sent, items, incomplete }: Message): Promise<Amendment<unknown>> {
    const over = await this.#shown(items.filter(({ state, changed }) => changed && state === "ended"));
    const ended = over
      .map(({ intervention }) => intervention)
      .filter(({ decision }) => !decision || !sameName(decision.by.id, this.subscriber.holder.person.id));
    return { sent, digest: await this.digest(items, incomplete), ended };
  }

  async #refreshed(item: Told, revision: number): Promise<Told> {
    const summary = this.live.open.get(item.key);
    if (item.state === "ended" || (summary && summary.revision <= revision)) return item;
    const record = summary && (await this.#load(item));
    if (!record || !isOpen(record)) return { ...item, state: "ended", changed: true };
    return { ...item, state: waitsFor(this.subscriber.holder, record) ? "waits" : "rests", changed: true };
  }

  /** Those of them that this person may read now. */
  async #shown(items: Told[]) {
    const { holder } = this.subscriber;
    const listed = (isSignedIn(holder) ? items : []).map(async (item) => {
      const record = await this.#load(item);
      if (!record || !maySee(holder, record)) return [];
      return { intervention: viewOf(record, { role: "operator" }), uid: item.uid, waits: item.state === "waits" };
    });
    return (await Promise.all(listed)).flat();
  }

  async #load({ key, uid }: Told): Promise<InterventionRecord | undefined> {
    const summary = this.live.open.get(key);
    const record = await (summary ? this.live.load(summary) : this.bus.interventions.read(key));
    return record?.private.uid === uid ? record : undefined;
  }
}
