import { randomInt } from "node:crypto";
import {
  accountKey,
  type CommandType,
  HandraiseError,
  type Reach,
  reachCommands,
  type SubscriberRecord,
  sha256,
  stableId,
  type Vouched,
} from "@handraise/contracts";
import type { Cause } from "@handraise/decider";
import type { LiveInterventions } from "@handraise/store";
import { type Handler, handler, ok } from "../../../commit/handler.ts";
import type { Bus } from "../../../uses.ts";
import { addressIn, withAddress, withCodeTried } from "./addresses.ts";
import type { Channel } from "./channel.ts";
import { mailboxOf } from "./mailbox.ts";
import { queueOf, removeAddress } from "./rounds.ts";

const SWITCHED_ON_BY = {
  push: "HANDRAISE_PUSH_ALLOW",
  email: "HANDRAISE_SMTP_URL",
  slack: "HANDRAISE_SLACK_BOT_TOKEN",
};

// Nine digits are nine digits still to a client that sends them as a number.
const newCode = () => String(randomInt(100_000_000, 1_000_000_000));

/** One person's own record. */
interface Mine {
  key: string;
  record: SubscriberRecord;
  change(make: (record: SubscriberRecord) => SubscriberRecord): Promise<SubscriberRecord>;
}

export function reachHandlers(bus: Bus, live: LiveInterventions, channels: Channel[]): Handler[] {
  async function holderOf({ caller }: Cause): Promise<SubscriberRecord["holder"]> {
    const token =
      caller.role === "operator" && (await bus.tokens.list()).find(({ hash }) => hash === caller.credential);
    if (!token) throw new HandraiseError("forbidden", "Notifications need an operator's token, or single sign-on.");
    const { name, hash, namespace, person = name, groups = [] } = token;
    return { token: name, hash, person: { id: person }, groups, tiedTo: namespace };
  }

  const keyFor = ({ account }: { account?: Vouched }, { caller }: Cause) =>
    account ? accountKey(account) : `token.${stableId("credential" in caller && caller.credential)}`;

  async function view(key: string, { leastPriority, addresses }: SubscriberRecord): Promise<Reach> {
    const offers = channels.map(async ({ name, offer }) => [name, (await offer?.(bus)) ?? {}]);
    const shown = addresses.map(async ({ id, channel, address, label, code }) => {
      const { problem } = await mailboxOf(bus, key, id).read();
      return { id, channel, address, label, confirmed: !code, problem };
    });
    const [offered, listed] = await Promise.all([Promise.all(offers), Promise.all(shown)]);
    return { leastPriority, channels: Object.fromEntries(offered), addresses: listed };
  }

  const mine = <Body extends { account?: Vouched }>(
    type: CommandType<Body>,
    run: (body: Body, mine: Mine, cause: Cause) => Promise<unknown>,
  ) =>
    handler(type, {
      lanes: (body, cause) => [`reach.${keyFor(body, cause)}`],
      async run(body, cause) {
        const key = keyFor(body, cause);
        const record: SubscriberRecord = (await bus.subscribers.read(key)) ?? {
          v: 2,
          holder: body.account ?? (await holderOf(cause)),
          leastPriority: "low",
          addresses: [],
          codesSentAt: [],
        };
        const change: Mine["change"] = async (make) =>
          (await bus.subscribers.update(key, (stored) => ({ record: make(stored ?? record) }))).record;
        await run(body, { key, record, change }, cause);
        return ok(await view(key, (await bus.subscribers.read(key)) ?? record));
      },
    });

  const position = () => live.caughtUp().then(() => live.position);

  return [
    mine(reachCommands.show, async () => {}),
    mine(reachCommands.prefer, ({ leastPriority }, { change }) => change((record) => ({ ...record, leastPriority }))),

    mine(reachCommands.add, async ({ account: _account, ...given }, { key, change }, { at }) => {
      const channel = channels.find(({ name }) => name === given.channel);
      const off = `channel: ${given.channel} is switched off here. See the setting ${SWITCHED_ON_BY[given.channel]}.`;
      const fault = channel ? channel.faultIn(given) : off;
      if (fault || !channel) throw new HandraiseError("invalid_request", fault ?? off);
      const id = stableId(given.channel, given.address).slice(0, 16);
      const address = { ...given, id, since: await position() };
      const code = channel.sendCode && newCode();
      const record = await change((stored) => withAddress(stored, address, code, at));
      if (!code || addressIn(record, id).code?.hash !== sha256(code)) return;
      await queueOf(bus, channel).repeat(stableId("code", key, id), { subscriber: key, address: id, code });
    }),

    mine(reachCommands.confirm, async ({ id, code }, { change }, cause) => {
      const since = await position();
      const record = await change((stored) => withCodeTried(stored, { id, code, since }, cause));
      if (addressIn(record, id).code) throw new HandraiseError("invalid_answer", "That is not the code that was sent.");
    }),

    mine(reachCommands.remove, ({ id }, { key, record }) => removeAddress(bus, key, addressIn(record, id).id)),

    handler(reachCommands.vouch, {
      lanes: (account) => [`reach.${accountKey(account)}`],
      async run(holder) {
        await bus.subscribers.update(accountKey(holder), (stored) => ({
          record: (stored && { ...stored, holder }) as SubscriberRecord,
        }));
        return ok({});
      },
    }),
  ];
}
