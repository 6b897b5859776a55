import { randomUUID } from "node:crypto";
import { type Address, type SubscriberRecord, stableId } from "@handraise/contracts";
import type { LiveInterventions } from "@handraise/store";
import type { Bus } from "../../../uses.ts";
import { DeliveryFailure } from "../../courier.ts";
import type { Channel } from "./channel.ts";
import { MAX_FOLLOWED, type Mailbox, type Message, mailboxOf, type Told, worthFollowing } from "./mailbox.ts";
import { News } from "./news.ts";

/** How long a replica that dies while it sends keeps the others from an address. */
const LEASE_MS = 30_000;
const WHILE_BUSY_MS = 1000;
/** A burst that does not end is announced after this many times the wait for its end. */
const LONGEST_BURST = 10;
const MAX_RETRY_AFTER_MS = 3600_000;

export interface Route {
  bus: Bus;
  live: LiveInterventions;
  channel: Channel;
  gatherMs: number;
}

const isStale = ({ items }: Message) => items.some(({ changed }) => changed);
const caughtUp = ({ changed: _changed, ...item }: Told): Told => item;

function msUntilBurstEnds(fresh: Told[], gatherMs: number): number {
  const times = fresh.map(({ calledAt }) => calledAt).sort();
  const [first, last] = [times[0], times.at(-1)];
  if (!first || !last) return 0;
  return Math.min(Date.parse(last) + gatherMs, Date.parse(first) + LONGEST_BURST * gatherMs) - Date.now();
}

/**
 * Brings one address up to date. What to send follows from its mailbox and the open questions alone, so a visit too
 * many does no harm. Gives the milliseconds after which to come again, if it is too early.
 */
export async function visit(route: Route, key: string, subscriber: SubscriberRecord, to: Address) {
  const { bus, live, channel, gatherMs } = route;
  const stored = mailboxOf(bus, key, to.id);
  let mailbox = await stored.read();
  /** False if another replica has written since this one read. */
  const save = async (change: Partial<Mailbox>) => {
    const next = { ...mailbox, ...change, turn: randomUUID() };
    const { record } = await stored.change((now) => (now.turn === mailbox.turn ? next : now));
    const won = (record.memo as Mailbox).turn === next.turn;
    if (won) mailbox = next;
    return won;
  };

  if ((mailbox.busyUntil ?? 0) > Date.now()) return WHILE_BUSY_MS;
  const pauseMs = (mailbox.notBefore ?? 0) - Date.now();
  if (pauseMs > 0) return pauseMs;
  await live.caughtUp();
  const through = live.position;
  const news = new News(bus, live, subscriber);
  const { messages, fresh } = await news.since(Math.max(mailbox.through, to.since), mailbox.messages);
  if (fresh.length === 0 && !messages.some(isStale)) return (await save({ through })) ? "idle" : WHILE_BUSY_MS;
  const burstMs = msUntilBurstEnds(fresh, gatherMs);
  if (burstMs > 0) return burstMs;
  if (!(await save({ busyUntil: Date.now() + LEASE_MS }))) return WHILE_BUSY_MS;

  const finish = (change: Partial<Mailbox>, waitMs = 0) =>
    save({ ...change, busyUntil: undefined, notBefore: Date.now() + Math.max(waitMs, channel.pause * gatherMs) });
  try {
    let now = messages;
    if (fresh.length > 0) {
      const again = new Set(fresh.map(({ uid }) => uid));
      const earlier = (channel.replaces ? messages : [])
        .flatMap(({ items }) => items)
        .filter(({ uid, state }) => state === "waits" && !again.has(uid));
      const all = [...fresh, ...earlier.map(caughtUp)];
      const sent = await channel.announce(
        to,
        await news.digest(all),
        bus,
        stableId(key, to.id, mailbox.through, fresh),
      );
      const message = { sent, items: all.slice(0, MAX_FOLLOWED), incomplete: all.length > MAX_FOLLOWED };
      now = [...(channel.replaces ? [] : messages), message];
    }
    const stale = now.filter(isStale);
    if (stale.length > 0) {
      // So that a failure from here on does not announce anything twice.
      if (fresh.length > 0) await save({ through, messages: worthFollowing(now), busyUntil: Date.now() + LEASE_MS });
      await channel.amend(to, await Promise.all(stale.map((message) => news.amendment(message))), bus);
    }
    const told = now.map((each) => ({ ...each, items: each.items.map(caughtUp) }));
    await finish({ through, messages: worthFollowing(told), problem: undefined });
    return "sent";
  } catch (error) {
    const failure = error instanceof DeliveryFailure ? error : undefined;
    const waitMs = Math.min(failure?.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
    await finish({ problem: failure?.message }, waitMs);
    // A retry that came during the pause would be put off as new work, and its backoff would never grow.
    throw failure ? new DeliveryFailure(failure.message, (mailbox.notBefore ?? 0) - Date.now()) : error;
  }
}
