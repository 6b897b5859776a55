import { apiCode, infoFromLeader } from "@handraise/bus";
import { DiscardPolicy, JetStreamApiCodes, type JetStreamManager, type StreamConfig } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import { nanos } from "@nats-io/transport-node";
import { BUCKETS, DAY_MS, MAX_QUEUED, STREAM_NAMES, STREAMS, type StreamSpec } from "./topology.ts";

/** A setting that is left out keeps what the store already has. */
export interface StoreOptions {
  replicas?: number;
  dedupWindowMs?: number;
  retentionDays?: number;
}

async function ensureStream(jsm: JetStreamManager, spec: StreamSpec, options: StoreOptions): Promise<StreamConfig> {
  const keeps = spec.max_age && options.retentionDays;
  const settings = {
    ...(options.replicas && { num_replicas: options.replicas }),
    ...(options.dedupWindowMs && { duplicate_window: nanos(options.dedupWindowMs) }),
    ...(keeps && { max_age: nanos(Math.round(keeps * DAY_MS)) }),
  };
  const existing = await jsm.streams.info(spec.name).catch((error) => {
    if (apiCode(error) !== JetStreamApiCodes.StreamNotFound) throw error;
  });
  if (!existing) {
    return (await jsm.streams.add({ discard: DiscardPolicy.New, allow_direct: true, ...spec, ...settings })).config;
  }
  const { config, state } = existing;
  // A limit that is set on a fuller queue would drop what has been accepted.
  const { max_msgs_per_subject, discard_new_per_subject } = spec;
  const bound = discard_new_per_subject &&
    state.messages < MAX_QUEUED / 2 && { max_msgs_per_subject, discard_new_per_subject };
  const wanted = {
    ...settings,
    ...bound,
    ...(spec.allow_atomic && { allow_atomic: true }),
    subjects: [...new Set([...config.subjects, ...spec.subjects])],
  };
  const differs = Object.entries(wanted).some(([key, value]) => String(config[key as "name"]) !== String(value));
  return differs ? (await jsm.streams.update(spec.name, wanted)).config : config;
}

async function ensureBucket(jsm: JetStreamManager, name: string, { replicas }: StoreOptions): Promise<void> {
  // A marker TTL is what switches on per-record TTLs, and the marker tells followers that a record is gone.
  const bucket = await new Kvm(jsm.jetstream()).create(name, {
    history: 1,
    replicas: replicas ?? 1,
    markerTTL: 60_000,
  });
  const { config } = (await bucket.status()).streamInfo;
  const wanted = { num_replicas: replicas ?? config.num_replicas, allow_atomic: true };
  if (!config.allow_atomic || config.num_replicas !== wanted.num_replicas)
    await jsm.streams.update(config.name, wanted);
}

/** Makes every stream and bucket that is missing, and returns the settings that are in force. Fails until each has a leader. */
export async function provision(jsm: JetStreamManager, options: StoreOptions) {
  // The first stream settles the replica count for the rest, and for any that a later release adds.
  const resumes = await ensureStream(jsm, STREAMS.resumes, options);
  const aged = (spec: StreamSpec) => (spec === STREAMS.history ? { ...spec, max_age: resumes.max_age } : spec);
  const settled = { ...options, replicas: resumes.num_replicas };
  await Promise.all([
    ...Object.values(STREAMS).map((spec) => spec !== STREAMS.resumes && ensureStream(jsm, aged(spec), settled)),
    ...Object.values(BUCKETS).map((name) => ensureBucket(jsm, name, settled)),
  ]);
  return settingsOf(jsm, STREAM_NAMES);
}

/** The settings that are in force. Fails until each of `streams` is there and has a leader. */
export async function settingsOf(jsm: JetStreamManager, streams: string[]) {
  const [{ config }] = await Promise.all([
    infoFromLeader(jsm, STREAMS.resumes.name),
    ...streams.map((name) => infoFromLeader(jsm, name)),
  ]);
  return {
    replicas: config.num_replicas,
    dedupWindowMs: config.duplicate_window / 1e6,
    retentionMs: config.max_age / 1e6,
  };
}

export type StoreSettings = Awaited<ReturnType<typeof settingsOf>>;
