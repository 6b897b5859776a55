import { join, relative } from "node:path";
import { BRIDGE_IS_OFF } from "@handraise/contracts";
import { commaList, type Env, host, stopSignal } from "@handraise/runtime";
import { CONNECTION_FILE, type ConnectionFile, DEFAULT_DATA_DIR } from "@handraise/sdk/client";
import type { Store } from "@handraise/store";
import { loadServices, type Services } from "../services.ts";
import { claimDataDir, ensureSecrets, SECRETS_FILE, type Secrets, writePrivate } from "./data-dir.ts";
import { AGENT_USER, type EmbeddedNats, SERVICE_USER, startNats } from "./nats-server.ts";

export interface UpOptions {
  data: string;
  port: number;
  natsPort: number;
}

/** Runs a nats-server and, in this one process, every service. */
export async function up(options: UpOptions, all: Services): Promise<void> {
  const stop = stopSignal();
  const dir = await claimDataDir(options.data);
  const secrets = ensureSecrets(dir);
  const bridged = Boolean(process.env.LIVEKIT_URL?.trim());
  const [nats, services] = await Promise.all([
    startNats(dir, options.natsPort, secrets),
    loadServices(all, (name) => bridged || name !== "livekit-bridge"),
  ]);

  try {
    await host({
      services,
      env: settingsFor(options, nats, secrets),
      stop: AbortSignal.any([stop, nats.exited]),
      async onReady({ url, bus }) {
        await storeTokens(bus, secrets);
        if (!bridged) await bus.bridge.switchOff();
        const { operatorToken, agentToken, natsPassword } = secrets;
        const webhookSecret = adoptWebhookSecret(dir, secrets);
        const access = { operatorToken, agentToken, natsUser: AGENT_USER, natsPassword, webhookSecret };
        const connection: ConnectionFile = { url, natsUrl: nats.url, ...access };
        writePrivate(join(dir, CONNECTION_FILE), connection);
        console.log(welcome(connection, dir, bridged));
      },
    });
    if (!stop.aborted) nats.exited.throwIfAborted();
  } finally {
    await nats.stop();
  }
}

function settingsFor({ port }: UpOptions, nats: EmbeddedNats, secrets: Secrets): Env {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("NATS_"));
  return {
    HANDRAISE_LOG_LEVEL: "warn",
    HANDRAISE_STORE_LIMIT_MB: String(nats.limitMb),
    ...Object.fromEntries(inherited),
    HANDRAISE_RESUME_ALLOW: process.env.HANDRAISE_RESUME_ALLOW?.trim() || "loopback",
    HANDRAISE_WEBHOOK_SECRET: process.env.HANDRAISE_WEBHOOK_SECRET?.trim() || secrets.webhookSecret,
    HANDRAISE_PORT: String(port),
    HANDRAISE_REPLICAS: "1",
    NATS_URL: nats.url,
    NATS_USER: SERVICE_USER,
    NATS_PASSWORD: secrets.servicePassword,
  };
}

/** The first secret in the setting replaces the stored one, so that dropping the setting does not undo a rotation. */
function adoptWebhookSecret(dir: string, secrets: Secrets): string {
  const [webhookSecret = secrets.webhookSecret] = commaList.parse(process.env.HANDRAISE_WEBHOOK_SECRET ?? "");
  if (webhookSecret !== secrets.webhookSecret) writePrivate(join(dir, SECRETS_FILE), { ...secrets, webhookSecret });
  return webhookSecret;
}

async function storeTokens({ tokens }: Store, secrets: Secrets): Promise<void> {
  for (const role of ["operator", "agent"] as const) {
    const stored = await tokens.create({ name: role, role }, secrets[`${role}Token`]).catch((error) => {
      if (error.code !== "request_conflict") throw error;
    });
    if (!stored || stored.revokedAt) console.error(`The ${role} token in ${CONNECTION_FILE} is revoked or replaced.`);
  }
}

function welcome({ url, natsUrl, operatorToken }: ConnectionFile, dir: string, bridged: boolean): string {
  const elsewhere = relative(".", dir) !== DEFAULT_DATA_DIR;
  return `
handraise is ready.

  Inbox  ${url}/?access_token=${operatorToken}
  NATS   ${natsUrl}
  Data   ${dir}

${bridged ? `The LiveKit bridge is on. LiveKit can post its webhooks to ${url}/livekit/webhook` : BRIDGE_IS_OFF}

Try this in another terminal${elsewhere ? ", with HANDRAISE_DATA set to that data directory" : ""}:

  npx handraise ask "Deploy?" --id deploy-1 &
  npx handraise list
  npx handraise approve deploy-1

Or let four agents fill the inbox: npx handraise demo

Ctrl-C stops everything. Open questions are kept.
`;
}
