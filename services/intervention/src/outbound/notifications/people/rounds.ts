import { setTimeout as delay } from "node:timers/promises";
import { type Address, instant, keyOf, type SubscriberRecord, sha256 } from "@handraise/contracts";
import { prose } from "@handraise/contracts/visible";
import { LRUCache } from "lru-cache";
import type { Bus } from "../../../uses.ts";
import { type Courier, DeliveryFailure } from "../../courier.ts";
import { GIVE_UP_AFTER_MS } from "../notifications.ts";
import { type Channel, Gone } from "./channel.ts";
import { hasLapsed } from "./holder.ts";
import { mailboxOf } from "./mailbox.ts";
import { type Route, visit } from "./visit.ts";

/** A call to look after one address, or to send it its code. It holds nothing of any question. */
export interface Call {
  subscriber: string;
  address: string;
  /** It stands for all that happens in this long after it was made, so it waits that long before it looks. */
  coversMs?: number;
  code?: string;
}

const MAX_COVERED_MS = 1000;

const courierName = (channel: Pick<Channel, "name">) => `reach-${channel.name}`;
export const queueOf = (bus: Bus, channel: Pick<Channel, "name">) => bus.outbox.queue<Call>(courierName(channel));

export async function removeAddress(bus: Bus, key: string, id: string): Promise<void> {
  await bus.subscribers.update(key, (stored) => {
    const addresses = stored?.addresses.filter((each) => each.id !== id);
    return { record: (stored && addresses && { ...stored, addresses }) as SubscriberRecord };
  });
  await mailboxOf(bus, key, id).remove();
}

/** Asked of the leader before each message. What a revoked token left behind is removed. */
async function withAccess(bus: Bus, key: string): Promise<SubscriberRecord | undefined> {
  const subscriber = await bus.subscribers.read(key);
  if (!subscriber || hasLapsed(subscriber.holder)) return undefined;
  if (!("token" in subscriber.holder)) return subscriber;
  const token = await bus.tokens.named(subscriber.holder.token);
  if (token?.hash === subscriber.holder.hash && !token.revokedAt) return subscriber;
  await Promise.all(subscriber.addresses.map(({ id }) => mailboxOf(bus, key, id).remove()));
  await bus.subscribers.remove(key);
  return undefined;
}

async function sendCode({ bus, channel }: Route, call: Call, { holder }: SubscriberRecord, to: Address, code: string) {
  if (to.code?.hash !== sha256(code) || to.code.expiresAt < instant()) return "idle";
  const text =
    `Your handraise code is ${code}. Enter it within an hour to be notified here as ${prose(holder.person.id)}. ` +
    "If you did not ask for it, ignore this, and you will get no notifications.";
  const note = (problem?: string) => mailboxOf(bus, call.subscriber, to.id).change((box) => ({ ...box, problem }));
  await channel.sendCode?.(to, text, bus).catch(async (error) => {
    if (error instanceof DeliveryFailure) await note(error.message);
    throw error;
  });
  return void (await note());
}

/** One channel's queue: `ring` asks for a visit to an address, and `courier` makes it. */
export function rounds(route: Route) {
  const { bus, channel, gatherMs } = route;
  const queue = queueOf(bus, channel);
  const coversMs = Math.min(gatherMs, MAX_COVERED_MS);
  const lately = new LRUCache<string, Promise<void>>({ max: 10_000, ttl: coversMs, ttlResolution: 0 });

  const courier: Courier<Call> = {
    name: courierName(channel),
    atOnce: 128,
    giveUpAfterMs: GIVE_UP_AFTER_MS,
    async deliver(call, id) {
      if (call.coversMs) await delay(call.coversMs);
      const subscriber = await withAccess(bus, call.subscriber);
      const to = subscriber?.addresses.find((each) => each.id === call.address);
      if (!subscriber || !to) return "idle";
      if (call.code) return sendCode(route, call, subscriber, to, call.code);
      if (to.code) return "idle";
      const result = await visit(route, call.subscriber, subscriber, to).catch((error) => {
        if (!(error instanceof Gone)) throw error;
        return removeAddress(bus, call.subscriber, to.id);
      });
      if (typeof result !== "number") return result;
      await queue.repeat(id, { ...call, coversMs: undefined }, Math.ceil(result));
      return "idle";
    },
  };

  /** However many questions come, it stores one call for each `coversMs`. */
  function ring(subscriber: string, address: string): Promise<void> {
    const id = keyOf(subscriber, address);
    const covering = lately.get(id);
    if (covering) return covering;
    const stored = queue.repeat(id, { subscriber, address, coversMs });
    lately.set(id, stored);
    return stored;
  }

  return { courier, ring };
}
