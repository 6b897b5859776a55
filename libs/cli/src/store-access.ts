import { Connection, isUnavailable } from "@handraise/bus";
import { busSettings } from "@handraise/runtime";
import { findDataDir, readConnectionFile } from "@handraise/sdk/client";
import { type BusOptions, openStore, type Store } from "@handraise/store";
import { readSecrets } from "./up/data-dir.ts";
import { SERVICE_USER } from "./up/nats-server.ts";

const PATIENCE_MS = 10_000;
const QUIET = { warn() {} };

export interface StoreAccess extends Omit<BusOptions, "log" | "signal"> {
  /** Set when the store is that of `handraise up`. */
  dataDir?: string;
}

/** The services' way into NATS: by a named data directory, else by `NATS_URL`, else by the nearest data directory. */
export function findStore(data: string | undefined): StoreAccess {
  if (!data && process.env.NATS_URL?.trim()) return busSettings(process.env);
  const dataDir = findDataDir(data);
  const servers = dataDir && readConnectionFile(dataDir)?.natsUrl;
  if (!servers) throw new Error('No handraise found. Start one with "handraise up", or set NATS_URL and its login.');
  return { dataDir, nats: { servers, user: SERVICE_USER, pass: readSecrets(dataDir).servicePassword } };
}

const noAnswer = ({ servers }: StoreAccess["nats"], { cause }: Error) =>
  new Error(`NATS at ${servers} does not answer (${cause instanceof Error ? cause.message : cause}). Is it running?`);

/** Runs `work` on a connection that, unlike a store, makes no stream. */
export async function withConnection<T>({ nats }: StoreAccess, work: (connection: Connection) => Promise<T>) {
  const options = { ...nats, name: "handraise command" };
  const connection = await Connection.open(options, AbortSignal.timeout(PATIENCE_MS), QUIET).catch((error) => {
    throw error.code === "unavailable" ? noAnswer(nats, error) : error;
  });
  try {
    return await work(connection);
  } finally {
    await connection.nats.close();
  }
}

/** Runs `work` with the services' login. The store's own settings, such as its replica count, are left as they are. */
export async function withStore<T>(data: string | undefined, work: (store: Store) => Promise<T>): Promise<T> {
  const { nats } = findStore(data);
  const store = await openStore({ nats, log: QUIET, signal: AbortSignal.timeout(PATIENCE_MS) }).catch((error) => {
    if (isUnavailable(error)) throw noAnswer(nats, error);
    throw new Error(`This needs the services' NATS login, and never an agent's. ${error.message}`);
  });
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}
