import { z } from "zod";
import { commandType } from "./command.ts";
import { Person } from "./decision.ts";
import { stableId } from "./digest.ts";
import { Id, Instant } from "./fields.ts";
import { Priority } from "./request.ts";

export const ChannelName = z.enum(["push", "email", "slack"]);

const Key = z.string().regex(/^[\w-]{1,100}={0,2}$/, "must be base64url");

export const NewAddress = z.strictObject({
  channel: ChannelName,
  address: z
    .string()
    .trim()
    .min(1)
    .max(2048)
    .describe("An email address, a Slack member id, or the `endpoint` of a browser's push subscription."),
  keys: z.strictObject({ p256dh: Key, auth: Key }).optional().describe("For push: the subscription's `keys`."),
  label: z.string().max(100).optional().describe("What to call it, such as a device's name."),
});

export const Confirmation = z.strictObject({
  code: Id.describe("The code that was sent there. It holds for an hour, and for five tries."),
});

export const Preferences = z.strictObject({
  leastPriority: Priority.describe("Questions of a lower priority are not announced. It begins as `low`."),
});

/** How one person is reached. */
export const Reach = Preferences.extend({
  channels: z
    .partialRecord(ChannelName, z.object({ publicKey: z.string().optional() }))
    .describe("The channels that are switched on. A browser subscribes to push with `publicKey`."),
  addresses: z.array(
    NewAddress.omit({ keys: true }).extend({
      id: z.string(),
      confirmed: z.boolean().describe("Until then it gets only its code."),
      problem: z.string().optional().describe("Why the last message to it failed."),
    }),
  ),
});

/** A person who signs in with OpenID Connect, as the gateway last saw them. */
export const Vouched = z.strictObject({
  issuer: z.string(),
  person: Person,
  groups: z.array(z.string()),
  workspace: z.string().optional(),
  /** The only namespace that they may use. */
  tiedTo: z.string().optional(),
  allowed: z.boolean(),
  /** The end of their latest sign-in. */
  until: Instant,
});

export type ChannelName = z.infer<typeof ChannelName>;
export type NewAddress = z.infer<typeof NewAddress>;
export type Reach = z.infer<typeof Reach>;
export type Vouched = z.infer<typeof Vouched>;

export interface Address extends NewAddress {
  id: string;
  /** It hears of what changes after this revision of the interventions. */
  since: number;
  /** Present until it is confirmed. `wrong` names the commands that tried another code. */
  code?: { hash: string; expiresAt: Instant; wrong: string[] };
}

/**
 * Addresses belong to one token or one account, and not to a person's id. Any administrator can make a token with that
 * id, and whoever stole a token could otherwise leave an address behind that outlasts it.
 */
export interface SubscriberRecord extends z.infer<typeof Preferences> {
  v: 2;
  holder: { token: string; hash: string; person: Person; groups: string[]; tiedTo?: string } | Vouched;
  addresses: Address[];
  codesSentAt: Instant[];
}

export const accountKey = ({ issuer, person }: Pick<Vouched, "issuer" | "person">): string =>
  `account.${stableId(issuer, person.id)}`;

const ofMine = <Shape extends z.ZodRawShape>(name: string, shape: Shape) =>
  commandType(`reach-${name}`, ["operator"], z.strictObject({ ...shape, account: Vouched.optional() }), () => 2);

export const reachCommands = {
  show: ofMine("show", {}),
  prefer: ofMine("prefer", Preferences.shape),
  add: ofMine("add", NewAddress.shape),
  confirm: ofMine("confirm", { id: Id, ...Confirmation.shape }),
  remove: ofMine("remove", { id: Id }),
  vouch: commandType("reach-vouch", ["service"], Vouched, () => 2),
};

/** What the service worker is sent. */
export interface PushMessage {
  title: string;
  body: string;
  namespace: string;
  /** Present if it is about one question. */
  id?: string;
  waiting: number;
  /** Set if it only brings the notification up to date. */
  quiet: boolean;
}
