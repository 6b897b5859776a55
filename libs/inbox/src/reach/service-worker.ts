// Shows pushes while no tab is open. It answers no fetch and keeps nothing, so the page is never an old one.
import type { PushMessage } from "@handraise/contracts";
import { inertBody } from "./inert-body.ts";

type Place = Pick<PushMessage, "namespace" | "id">;
type Lasting<Fields> = Fields & { waitUntil(work: Promise<unknown>): void };

interface Tab {
  focused: boolean;
  focus(): Promise<unknown>;
  postMessage(place: Place): void;
}

interface Events {
  install: unknown;
  push: Lasting<{ data: { json(): PushMessage } | null }>;
  notificationclick: Lasting<{ notification: Notification }>;
}

// TypeScript's types for a worker cannot be loaded beside those for a page.
declare const self: {
  registration: ServiceWorkerRegistration;
  clients: { matchAll(options: object): Promise<Tab[]>; openWindow(url: string): Promise<unknown> };
  skipWaiting(): Promise<void>;
  addEventListener<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void;
};

const TAG = "handraise";

const tabs = () => self.clients.matchAll({ type: "window", includeUncontrolled: true });

async function close(): Promise<void> {
  for (const shown of await self.registration.getNotifications({ tag: TAG })) shown.close();
}

// Browsers end a subscription whose pushes show nothing. So an ending replaces the notification, without a sound.
async function show({ title, body, namespace, id, quiet }: PushMessage): Promise<void> {
  // Safari does not replace by tag.
  await close();
  const data: Place = { namespace, id };
  const icon = "inbox/icon-192.png";
  await self.registration.showNotification(title, { body: inertBody(body), tag: TAG, icon, silent: quiet, data });
  if (quiet && (await tabs()).some(({ focused }) => focused)) await close();
}

async function open(place: Place): Promise<void> {
  const [tab] = await tabs();
  const query = new URLSearchParams(Object.entries(place).filter(([, value]) => value !== undefined));
  if (!tab) return void (await self.clients.openWindow(`./?${query}`));
  tab.postMessage(place);
  await tab.focus();
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("push", (event) => event.data && event.waitUntil(show(event.data.json())));
self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(open(event.notification.data));
});
