// Only the gateway knows who may sign in, so it tells the intervention service who may still be notified.
import { persist } from "@handraise/bus";
import { accountKey, DEFAULT_NAMESPACE, type Instant, reachCommands, type Vouched } from "@handraise/contracts";
import type { Account } from "@handraise/store";
import { send } from "../commands.ts";
import type { Gateway } from "../gateway.ts";
import { isAllowed } from "./accounts.ts";
import type { OidcOptions } from "./settings.ts";

const ORIGIN = { namespace: DEFAULT_NAMESPACE, caller: { role: "service", name: "gateway" } } as const;

export const vouched = (account: Account, until: Instant, oidc: OidcOptions | undefined): Vouched => ({
  ...account,
  tiedTo: oidc?.namespace,
  allowed: oidc !== undefined && isAllowed(account, oidc),
  until,
});

export async function vouchFor(gateway: Gateway, account: Vouched): Promise<void> {
  if (await gateway.bus.subscribers.read(accountKey(account)))
    await send(gateway, ORIGIN, reachCommands.vouch, account);
}

/** The settings may have changed since the last start. */
export function vouchForAll(gateway: Gateway, oidc: OidcOptions | undefined): void {
  const { bus, stopping, log } = gateway;
  const check = async () => {
    for await (const { record } of bus.subscribers.scan("account.*")) {
      const before = record.holder as Vouched;
      const now = vouched(before, before.until, oidc);
      if (now.allowed !== before.allowed || now.tiedTo !== before.tiedTo) await vouchFor(gateway, now);
    }
  };
  persist(check, stopping, log).catch((err) => {
    if (!stopping.aborted) log.error({ err }, "could not check who may still be notified");
  });
}
