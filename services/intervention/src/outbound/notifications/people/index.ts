import { type InterventionRecord, isPolicy, type SubscriberRecord } from "@handraise/contracts";
import { type Env, readSettings, wholeNumber } from "@handraise/runtime";
import type { LiveInterventions } from "@handraise/store";
import { z } from "zod";
import type { DoneEffects } from "../../../commit/done-effects.ts";
import type { Bus, Context } from "../../../uses.ts";
import { startCourier } from "../../courier.ts";
import type { Outbound } from "../../outbound.ts";
import type { ChannelSetup } from "./channel.ts";
import { email } from "./email.ts";
import { reachHandlers } from "./handlers.ts";
import { hasLapsed, isPressing, maySee, waitsFor } from "./holder.ts";
import { push } from "./push.ts";
import { rounds } from "./rounds.ts";
import { slackDirect } from "./slack-direct.ts";

/** Each channel is one file, one name here, and one in `ChannelName`. */
const CHANNELS: ChannelSetup[] = [push, email, slackDirect];

export const GatherSettings = z.object({
  HANDRAISE_NOTIFY_GATHER_MS: wholeNumber(50, 600_000)
    .default(3000)
    .describe(
      "A person's questions are gathered into one message until none has come for this long, or for at most ten " +
        "times as long. Two pushes or direct messages to one address are at least this far apart, and two emails " +
        "ten times as far.",
    ),
});

/** Once a question has changed, anybody who can see it may have been told of it before. */
function mayConcern(subscriber: SubscriberRecord, record: InterventionRecord): boolean {
  if (hasLapsed(subscriber.holder) || !maySee(subscriber.holder, record)) return false;
  const isNew = record.status === "pending" && record.updatedAt === record.createdAt;
  return !isNew || (isPressing(subscriber, record) && waitsFor(subscriber.holder, record));
}

/** Notifications for single people, at the addresses that they chose. With no address, a commit costs nothing more. */
export function configurePeople(env: Env) {
  const channels = CHANNELS.flatMap((setUp) => setUp(env) ?? []);
  const gatherMs = readSettings(GatherSettings, env).HANDRAISE_NOTIFY_GATHER_MS;

  async function start(context: Context, live: LiveInterventions, done: DoneEffects): Promise<Outbound> {
    const { bus } = context;
    const ways = new Map(channels.map((channel) => [channel.name, rounds({ bus, live, channel, gatherMs })]));
    const subscribers = new Map<string, SubscriberRecord>();
    const following = bus.subscribers.follow(
      ({ key, record }) => (record?.addresses.length ? subscribers.set(key, record) : subscribers.delete(key)),
      bus.closed,
    );
    const [workers] = await Promise.all([
      Promise.all([...ways.values()].map(({ courier }) => startCourier(context, courier))),
      bus.loaded(following),
    ]);

    const ringFor = (record: InterventionRecord) =>
      Promise.all(
        [...subscribers].flatMap(([key, subscriber]) =>
          (mayConcern(subscriber, record) ? subscriber.addresses : []).map(
            ({ id, channel, code }) => !code && ways.get(channel)?.ring(key, id),
          ),
        ),
      );

    return {
      async follow(record) {
        if (subscribers.size === 0 || isPolicy(record.decision?.by.id)) return;
        const { status, resolvedAt, updatedAt, review } = record;
        const change = `${record.private.uid}.${status}.${resolvedAt ?? updatedAt}.${review?.approvals.length}`;
        await done.once(`reach.${change}`, () => ringFor(record));
      },
      stop: async () => void (await Promise.all(workers.map((worker) => worker.stop()))),
    };
  }

  return { start, handlers: (bus: Bus, live: LiveInterventions) => reachHandlers(bus, live, channels) };
}
