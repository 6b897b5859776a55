import { findDataDir } from "@handraise/sdk/client";
import { type ClientOptions, clientFor } from "../options.ts";
import type { Door } from "./door.ts";
import { gatewayDoor } from "./gateway-door.ts";

async function isAdministrator(options: ClientOptions): Promise<boolean> {
  try {
    await clientFor(options).call("GET", "/v1/changes", { query: { limit: 1 }, timeoutMs: 5000 });
    return true;
  } catch {
    return false;
  }
}

/**
 * Beside the services' login, `HANDRAISE_TOKEN` is often an operator's or an agent's, and is then not meant for this.
 * So with both at hand it is used only if it is an administrator's.
 */
async function goesByGateway(options: ClientOptions): Promise<boolean> {
  if (options.token || options.url) return true;
  if (!process.env.HANDRAISE_TOKEN?.trim()) return false;
  const hasLogin = process.env.NATS_URL?.trim() || findDataDir(options.data);
  return !hasLogin || isAdministrator(options);
}

export async function withDoor<T>(options: ClientOptions, work: (door: Door) => Promise<T>): Promise<T> {
  if (await goesByGateway(options)) return work(gatewayDoor(clientFor(options)));
  const [{ withStore }, { storeDoor }] = await Promise.all([import("../store-access.ts"), import("./store-door.ts")]);
  return withStore(options.data, (store) => work(storeDoor(store, options.namespace || undefined)));
}
