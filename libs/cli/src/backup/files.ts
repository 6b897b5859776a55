import { existsSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import type { Writable } from "node:stream";
import { busSettings } from "@handraise/runtime";
import { DEFAULT_DATA_DIR } from "@handraise/sdk/client";
import { note } from "../output/index.ts";
import { findStore, type StoreAccess, withConnection } from "../store-access.ts";
import { claimDataDir, ensureSecrets, readSecrets, SECRETS_FILE, writePrivate } from "../up/data-dir.ts";
import { SERVICE_USER, startNats } from "../up/nats-server.ts";
import { writeWhole } from "../whole-file.ts";
import { Archive, writeArchive } from "./archive.ts";
import { backUp } from "./backup.ts";
import { restore } from "./restore.ts";

/** `-` is standard output. */
export async function backUpTo(file: string, data: string | undefined): Promise<void> {
  if (file === "-" && process.stdout.isTTY) throw new Error("A backup is binary. Redirect it, with no terminal (-T).");
  if (file !== "-" && existsSync(file)) throw new Error(`${file} exists. Choose another name.`);
  const store = findStore(data);
  // The store has only the hashes of the tokens that `up` made.
  const secrets = store.dataDir ? readSecrets(store.dataDir) : undefined;
  await withConnection(store, async (connection) => {
    const lines = backUp(connection, secrets, note);
    const write = (to: Writable) => writeArchive(lines, to);
    await (file === "-" ? write(process.stdout) : writeWhole(file, write, 0o600));
  });
  note("The backup is complete.");
}

/** Restores into a named data directory, else into `NATS_URL`, else into `.handraise`. `-` is standard input. */
export async function restoreFrom(file: string, { data, startOver = false }: { data?: string; startOver?: boolean }) {
  const archive = await Archive.open(file === "-" ? process.stdin : (await open(file)).createReadStream());
  const into = (store: StoreAccess) =>
    withConnection(store, (connection) =>
      restore(connection, archive, { replicas: store.replicas, startOver, say: note }),
    );

  if (!data && process.env.NATS_URL?.trim()) await into(busSettings(process.env));
  else {
    const dir = await claimDataDir(data ?? DEFAULT_DATA_DIR);
    const secrets = ensureSecrets(dir);
    const nats = await startNats(dir, 0, secrets);
    try {
      await into({ nats: { servers: nats.url, user: SERVICE_USER, pass: secrets.servicePassword } });
      writePrivate(join(dir, SECRETS_FILE), { ...secrets, ...archive.header.secrets });
    } finally {
      await nats.stop();
    }
  }
  note(`Restored the backup of ${archive.header.startedAt}. Start the services, and restart agents that are running.`);
}
