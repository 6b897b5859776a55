import { type Instant, type InterventionRecord, isPolicy, keyOf, stableId, viewOf } from "@handraise/contracts";
import type { Env } from "@handraise/runtime";
import type { Ledger } from "@handraise/store";
import type { DoneEffects } from "../../commit/done-effects.ts";
import type { Context } from "../../uses.ts";
import { type Courier, post, startCourier } from "../courier.ts";
import type { Outbound } from "../outbound.ts";
import type { Notice, NoticeType, Notifier, NotifierSetup, Subject } from "./notifier.ts";
import { slack } from "./slack.ts";
import { webhook } from "./webhook.ts";
import { inboxUrl, linkTo } from "./wording.ts";

/** Each notifier is one file, and one name here. */
const NOTIFIERS: NotifierSetup[] = [webhook, slack];
/** @limit Callbacks and notifications: How long a notification is retried */
export const GIVE_UP_AFTER_MS = 3 * 24 * 3600_000;

type Times = Partial<Record<NoticeType, Instant>>;

/** When each thing that people are to hear of last happened. Once it has ended, the rest is no longer news. */
function newsOf(record: InterventionRecord): Times {
  if (isPolicy(record.decision?.by.id)) return {};
  if (record.resolvedAt) return { resolved: record.resolvedAt };
  const deferred = record.status === "deferred" ? record.updatedAt : undefined;
  return {
    requested: record.createdAt,
    updated: deferred ?? record.review?.approvals.at(-1)?.at,
    reminded: record.remindedAt,
    escalated: record.escalatedAt,
  };
}

/** Reads the settings. With no notifier switched on, what it starts does nothing at all. */
export function configureNotifications(env: Env) {
  const notifiers = NOTIFIERS.flatMap((setUp) => setUp(env) ?? []);
  const inbox = inboxUrl(env);
  return (context: Context, done: DoneEffects): Promise<Outbound[]> =>
    Promise.all(notifiers.map((notifier) => startNotifier(context, done, notifier, inbox)));
}

async function startNotifier(
  context: Context,
  done: DoneEffects,
  notifier: Notifier,
  inbox: string | undefined,
): Promise<Outbound> {
  const { bus } = context;
  const ledgers = bus.notifications;
  const ledgerKey = (uid: string) => keyOf(notifier.name, uid);
  const amend = (uid: string, change: (ledger: Ledger) => Partial<Ledger>) =>
    ledgers.update(ledgerKey(uid), (ledger = { v: 1, queued: {} }) => ({ record: { ...ledger, ...change(ledger) } }));

  const subjectOf = ({ uid, intervention: { namespace, id } }: Notice): Subject<unknown> => ({
    async current() {
      const record = await bus.interventions.read(keyOf(namespace, id));
      return record?.private.uid === uid ? viewOf(record, { role: "operator" }) : undefined;
    },
    recall: async () => (await ledgers.read(ledgerKey(uid)))?.memo,
    remember: async (memo) => void (await amend(uid, () => ({ memo }))),
  });

  const courier: Courier<Notice> = {
    name: `notify-${notifier.name}`,
    atOnce: notifier.atOnce,
    giveUpAfterMs: GIVE_UP_AFTER_MS,
    senderOf: ({ intervention: { namespace, agentId } }) => keyOf(namespace, agentId),
    deliver: (notice) => notifier.send(notice, subjectOf(notice), context),
  };

  async function announce(record: InterventionRecord, type: NoticeType, at: Instant, id: string): Promise<void> {
    const { uid } = record.private;
    const isQueued = ({ queued }: Pick<Ledger, "queued">) => (queued[type] ?? "") >= at;
    const ledger = await ledgers.read(ledgerKey(uid));
    if (ledger && (isQueued(ledger) || ledger.queued.resolved)) return;
    const intervention = viewOf(record, { role: "operator" });
    await post(bus, courier, id, { id, type, at, intervention, uid, link: inbox ? linkTo(inbox, record) : null });
    await amend(uid, (now) => (isQueued(now) ? {} : { queued: { ...now.queued, [type]: at } }));
  }

  const worker = await startCourier(context, courier);
  return {
    async follow(record) {
      if (notifier.covers?.(record) === false) return;
      for (const [type, at] of Object.entries(newsOf(record)) as [NoticeType, Instant | undefined][]) {
        const id = `msg_${stableId(notifier.name, record.private.uid, type, at)}`;
        if (at) await done.once(id, () => announce(record, type, at, id));
      }
    },
    stop: () => worker.stop(),
  };
}
