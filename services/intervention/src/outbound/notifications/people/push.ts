import { createECDH, ECDH } from "node:crypto";
import { type Address, type PushMessage, stableId } from "@handraise/contracts";
import { commaList, readSettings } from "@handraise/runtime";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import type { Bus } from "../../../uses.ts";
import { AllowList } from "../../allow-list.ts";
import { Poster, Refused } from "../../poster.ts";
import { inboxUrl } from "../wording.ts";
import { type Channel, type ChannelSetup, Gone } from "./channel.ts";
import { asking, brief, type Digest, fateOf, headline, leftOut, onlyOne } from "./digest.ts";

/** Those of Chrome and its kin, of Chromium's own builds, of Firefox, of Safari and of Edge. */
const PUSH_SERVICES = [
  "https://fcm.googleapis.com",
  "https://jmt17.google.com/fcm/send",
  "https://*.push.services.mozilla.com",
  "https://*.push.apple.com",
  "https://*.notify.windows.com",
];
const KEPT_SECONDS = 24 * 3600;
/** A message replaces an undelivered one with the same topic. */
const TOPIC = "handraiseNow";
const KEYS = "push.keys";
const LINES = 3;

export const PushSettings = z.object({
  HANDRAISE_PUSH_ALLOW: commaList
    .default(PUSH_SERVICES)
    .describe(
      "The push services that browsers may name, written as in HANDRAISE_RESUME_ALLOW. `none` switches push off.",
    ),
});

interface Keys {
  publicKey: string;
  privateKey: string;
}

/** Made at first need, in a bucket that only this service can read. Every subscription is bound to them. */
async function keysIn({ notifications }: Bus): Promise<Keys> {
  const known = await notifications.known(KEYS);
  if (known) return known.memo as Keys;
  // Not with web-push, which a busy machine cannot load in the time that a command has.
  const curve = createECDH("prime256v1");
  const publicKey = curve.generateKeys("base64url");
  const privateKey = Buffer.from(curve.getPrivateKey("hex").padStart(64, "0"), "hex").toString("base64url");
  const memo: Keys = { publicKey, privateKey };
  const { record } = await notifications.update(KEYS, (stored = { v: 1, queued: {}, memo }) => ({ record: stored }));
  return record.memo as Keys;
}

function isPoint(key: string): boolean {
  try {
    return Buffer.from(key, "base64url").equals(ECDH.convertKey(Buffer.from(key, "base64url"), "prime256v1") as Buffer);
  } catch {
    return false;
  }
}

function wordsFor(digest: Digest): Pick<PushMessage, "title" | "body"> {
  const { intervention, waits } = onlyOne(digest) ?? {};
  if (intervention) {
    const title = waits ? `${brief(intervention.agentName, 60)} is asking` : fateOf(intervention);
    return { title, body: brief(intervention.question, 240) };
  }
  const listed = digest.listed.filter((each) => each.waits || digest.waiting === 0).slice(0, LINES);
  const lines = listed.map((each) => asking(each.intervention, 80));
  return { title: headline(digest), body: (lines.length > 0 ? lines : leftOut(digest)).join("\n") };
}

/** A device shows one notification, which each message replaces. */
export const push: ChannelSetup = (env) => {
  const entries = readSettings(PushSettings, env).HANDRAISE_PUSH_ALLOW;
  if (entries.join() === "none") return undefined;
  const allowed = new AllowList(entries, "HANDRAISE_PUSH_ALLOW");
  const poster = new Poster(env);
  const inbox = inboxUrl(env);
  // Apple refuses a token that names no contact, or one on localhost.
  const contact = inbox?.startsWith("https:") && !inbox.includes("//localhost") ? inbox : "mailto:nobody@example.com";
  // A token holds for twelve hours, and push services ask not to be sent a new one each time.
  const tokens = new LRUCache<string, string>({ max: 100, ttl: 6 * 3600_000 });

  async function send(to: Address, digest: Digest, quiet: boolean, bus: Bus): Promise<void> {
    const url = new URL(to.address);
    const lookup = allowed.lookupFor(url);
    const [{ encrypt, getVapidHeaders }, { publicKey, privateKey }] = await Promise.all([
      import("web-push"),
      keysIn(bus),
    ]);
    const authorization =
      tokens.get(url.origin) ?? getVapidHeaders(url.origin, contact, publicKey, privateKey, "aes128gcm").Authorization;
    tokens.set(url.origin, authorization, { noUpdateTTL: true });
    const message: PushMessage = { ...wordsFor(digest), ...digest.place, waiting: digest.waiting, quiet };
    const { cipherText } = encrypt(to.keys?.p256dh ?? "", to.keys?.auth ?? "", JSON.stringify(message), "aes128gcm");
    const headers = {
      authorization,
      "content-type": "application/octet-stream",
      "content-encoding": "aes128gcm",
      ttl: String(KEPT_SECONDS),
      topic: TOPIC,
      urgency: quiet ? "normal" : "high",
    };
    await poster.post(url, headers, cipherText, lookup).catch((error) => {
      throw error instanceof Refused && (error.status === 404 || error.status === 410) ? new Gone() : error;
    });
  }

  return {
    name: "push",
    pause: 1,
    replaces: true,
    offer: async (bus) => ({ publicKey: (await keysIn(bus)).publicKey }),
    faultIn({ address, keys }) {
      const url = /^https?:\/\//.test(address) && URL.canParse(address) ? new URL(address) : undefined;
      if (!url || url.username || url.password) return "address: expected the endpoint of a push subscription.";
      if (!allowed.names(url)) return `address: ${allowed.notListed}`;
      if (!keys || !isPoint(keys.p256dh)) return "keys.p256dh: expected the subscription's public key.";
      return Buffer.from(keys.auth, "base64url").length === 16 ? undefined : "keys.auth: expected 16 bytes.";
    },
    announce: (to, digest, bus) => send(to, digest, false, bus).then(() => stableId(wordsFor(digest))),
    async amend(to, amendments, bus) {
      for (const { sent, digest } of amendments)
        if (sent !== stableId(wordsFor(digest))) await send(to, digest, true, bus);
    },
  } satisfies Channel<string>;
};
