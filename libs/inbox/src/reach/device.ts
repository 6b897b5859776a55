import type { Reach } from "@handraise/contracts";
import { call, get } from "../live/api.ts";

export const MINE = "v1/me/notifications";
export const addressPath = (id: string) => `${MINE}/addresses/${id}`;

const WORKER = "service-worker.js";

declare const trustedTypes:
  | { createPolicy(name: string, rules: { createScriptURL(): string }): { createScriptURL(url: string): string } }
  | undefined;

// The page's policy lets this be made once, and it names no script but the one.
const trusted =
  typeof trustedTypes === "undefined"
    ? undefined
    : trustedTypes.createPolicy("worker", { createScriptURL: () => WORKER });

/** Why this browser cannot be pushed to, if that is so. */
export function whyNoPush({ channels }: Reach): string | undefined {
  if (!channels.push) return "Push is switched off on this server.";
  if (!isSecureContext) return "Notifications need an https address.";
  if ("PushManager" in globalThis) return undefined;
  return "This browser has no push. On an iPhone or iPad, add this page to the Home Screen and open it there.";
}

export async function subscription(): Promise<PushSubscription | undefined> {
  return (await (await navigator.serviceWorker?.getRegistration())?.pushManager?.getSubscription()) ?? undefined;
}

function deviceName(): string {
  const first = (names: Record<string, string>) =>
    Object.entries(names).find(([mark]) => navigator.userAgent.includes(mark))?.[1];
  const browser = first({ Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" }) ?? "A browser";
  const system = first({ iPhone: "iPhone", Android: "Android", Mac: "Mac", Windows: "Windows", Linux: "Linux" });
  return system ? `${browser} on ${system}` : browser;
}

export async function subscribe({ channels }: Reach): Promise<Reach> {
  await navigator.serviceWorker.register(trusted?.createScriptURL(WORKER) ?? WORKER);
  const { pushManager } = await navigator.serviceWorker.ready;
  // One that is there already may be another person's, or for another key.
  await (await subscription())?.unsubscribe();
  const made = await pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: channels.push?.publicKey });
  const { endpoint, keys } = made.toJSON();
  return call("POST", `${MINE}/addresses`, { channel: "push", address: endpoint, keys, label: deviceName() });
}

/** The browser's side goes first. Should the gateway not answer, the push service then tells it. */
export async function unsubscribe(): Promise<void> {
  const own = await subscription();
  if (!own) return;
  await own.unsubscribe();
  for (const shown of await (await navigator.serviceWorker.ready).getNotifications()) shown.close();
  const known = (await get<Reach>(MINE)).addresses.find(({ address }) => address === own.endpoint);
  if (known) await call("DELETE", addressPath(known.id));
}
