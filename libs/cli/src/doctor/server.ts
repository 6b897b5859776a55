import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Connection } from "@handraise/bus";
import { whyFull } from "@handraise/store";
import { StorageType, type StreamInfo } from "@nats-io/jetstream";
import { fail, ok, reasonOf, skipped, TIMEOUT_MS, type Verdict, warn } from "./finding.ts";

const MIN_PAYLOAD = 1024 * 1024;
const SKEW_WARN_MS = 1000;
/** Beyond this, a search for an effect that is already stored starts too late, and may repeat it. */
const SKEW_FAIL_MS = 30_000;
const SYNC_ALWAYS = 'Set "sync_interval: always" in the jetstream block of each server, and restart it.';

interface Varz {
  server_name: string;
  jetstream: { config: { sync_always?: boolean; max_storage: number }; stats: { storage: number } };
}

export function checkServer({ nats }: Connection): Verdict {
  const { version, max_payload = 0 } = nats.info ?? {};
  if (max_payload < MIN_PAYLOAD) {
    return fail(`Messages are limited to ${max_payload} bytes, and a record can be larger.`, "Set max_payload to 1MB.");
  }
  return ok(`${nats.getServer()} is version ${version}, with JetStream and every right that the services need.`);
}

function monitored(urls: string): Promise<Varz[]> {
  const read = async (url: string) => {
    try {
      const response = await fetch(new URL("/varz", url), { signal: AbortSignal.timeout(TIMEOUT_MS) });
      const varz = (await response.json()) as Varz;
      if (!varz.jetstream?.config) throw new Error("it reports no JetStream");
      return varz;
    } catch (error) {
      throw new Error(`${url} is not a NATS monitoring port that answers (${reasonOf(error)}).`);
    }
  };
  return Promise.all((urls.match(/[^\s,]+/g) ?? []).map(read));
}

export async function checkDurability(streams: StreamInfo[], dataDir?: string, monitor?: string): Promise<Verdict> {
  const fleeting = streams.find(({ config }) => config.storage !== StorageType.File)?.config.name;
  if (fleeting) return fail(`${fleeting} is kept in memory.`, "Remove it, and let a service make it on disk.");
  const loses = "can lose acknowledged writes when the power fails";
  if (dataDir) {
    const { jetstream } = JSON.parse(readFileSync(join(dataDir, "nats.conf"), "utf8"));
    return jetstream.sync_interval === "always"
      ? ok("Every write is synced to disk.")
      : fail(`NATS ${loses}.`, SYNC_ALWAYS);
  }
  if (!monitor) {
    const fix = 'Only its monitoring port tells. Name that with --monitor, or see that it has "sync_interval: always".';
    return warn("It is not known whether NATS syncs every write to disk.", fix);
  }
  const servers = await monitored(monitor);
  const names = (some: Varz[]) => some.map(({ server_name }) => server_name).join(", ");
  const lazy = servers.filter(({ jetstream }) => !jetstream.config.sync_always);
  return lazy.length > 0
    ? fail(`${names(lazy)} ${loses}.`, SYNC_ALWAYS)
    : ok(`Every write is synced on ${names(servers)}.`);
}

export async function checkSpace(connection: Connection, monitor?: string): Promise<Verdict> {
  const full = await whyFull(connection);
  if (full) return fail(full, "Raise that limit, and set it if it is not set. Decisions fail until then.");
  const { storage, limits } = await connection.jsm.getAccountInfo();
  const servers = monitor ? await monitored(monitor) : [];
  const shares = servers.map(({ jetstream }) => jetstream.stats.storage / jetstream.config.max_storage);
  if (limits.max_storage > 0) shares.push(storage / limits.max_storage);
  const used = `${Math.ceil(storage / 2 ** 20)} MiB are used`;
  if (shares.length === 0) return skipped(`${used}. The account has no limit, and only --monitor shows the servers'.`);
  const percent = Math.round(Math.max(...shares) * 100);
  const detail = `${used}, ${percent}% of the limit.`;
  const fix = "A full store refuses new work. Raise the limit, or lower HANDRAISE_RETENTION_DAYS.";
  return percent < 80 ? ok(detail) : (percent < 95 ? warn : fail)(detail, fix);
}

/** A stream's leader stamps its answer, so each server that leads one is compared with this machine. */
export async function checkClock({ jsm }: Connection, streams: StreamInfo[]): Promise<Verdict> {
  let worst = { ms: 0, server: "NATS" };
  for (const [leader, stream] of new Map(streams.map(({ cluster, config }) => [cluster?.leader, config.name]))) {
    const asked = Date.now();
    const stamped = Date.parse((await jsm.streams.info(stream)).ts ?? "");
    const ms = Math.max(asked - stamped, stamped - Date.now());
    if (ms > worst.ms) worst = { ms, server: leader ?? "NATS" };
  }
  if (worst.ms < SKEW_WARN_MS) return ok("This machine and NATS agree to within a second.");
  return (worst.ms < SKEW_FAIL_MS ? warn : fail)(
    `The clocks of this machine and ${worst.server} are ${Math.round(worst.ms / 1000)} s apart.`,
    "Deadlines will be off by as much. Run NTP on every machine.",
  );
}
