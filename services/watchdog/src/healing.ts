import { randomUUID } from "node:crypto";
import { persist } from "@handraise/bus";
import { instant, redactText, type Supervision, subjects, type WorkerRecord } from "@handraise/contracts";
import { type Healer, healerFor, isOnHost, type WorkerSpec } from "@handraise/supervisors";
import { fail, healerFinished, type Moment, review } from "./rules/heals.ts";
import { runningHeal } from "./rules/record.ts";
import { supervise } from "./rules/reports.ts";
import type { Round, Watch } from "./watch.ts";

/** @limit Voice: Healers that one watchdog runs at once */
const MAX_HEALERS = 16;
const MAX_INSPECTIONS = 8;
const INSPECT_TIMEOUT_MS = 5000;

interface Ward {
  spec: WorkerSpec;
  /** Missing if it belongs to another host. */
  healer: Healer | undefined;
  inspectAt: number;
}

/** Reviews each worker, and runs its healer once this replica has won the heal. */
export function healWorkers(watch: Watch): Round {
  const { bus, live, clock, jobs, records, host } = watch;
  const queue = bus.heartbeats.stream;
  const wards = watch.workers.map(
    (spec): Ward => ({ spec, healer: isOnHost(spec, host) ? healerFor(spec) : undefined, inspectAt: 0 }),
  );
  const healing = new Set<Ward>();
  let inspections = 0;

  const hasRoomFor = (ward: Ward) => healing.size < MAX_HEALERS && !healing.has(ward);
  const momentFor = (ward: Ward, record: WorkerRecord, id: string, mayHeal: boolean): Moment => ({
    now: clock.now(),
    listeningSince: clock.listeningSince(ward.spec.staleAfterMs, record.private.overHttp),
    id,
    host,
    healer: !ward.healer ? "elsewhere" : mayHeal ? "ready" : "busy",
  });

  async function inspect(ward: Ward): Promise<void> {
    if (!ward.healer?.inspect) return;
    ward.inspectAt = clock.now() + ward.spec.staleAfterMs / 3;
    const seen = await ward.healer
      .inspect(AbortSignal.timeout(INSPECT_TIMEOUT_MS))
      .catch((error: Error): Supervision => ({ state: "unknown", detail: redactText(error.message) }));
    await records.commit(ward.spec.key, (current) => supervise(current, seen, instant(clock.now())));
  }

  /** What is in memory only raises the suspicion. A restart drops calls, so every excuse is looked at first. */
  async function act(ward: Ward, seen: WorkerRecord): Promise<void> {
    const { spec, healer } = ward;
    await Promise.all([seen.private.overHttp && clock.askGateways(), runningHeal(seen) || inspect(ward)]);
    await clock.probe();
    if (await queue.next(subjects.agent(spec.namespace, spec.id, "heartbeat"), 1)) return;

    const id = randomUUID();
    const mayHeal = hasRoomFor(ward);
    if (mayHeal) healing.add(ward);
    const release = () => mayHeal && healing.delete(ward);
    try {
      const record = await records.commit(spec.key, (current) =>
        review(current, spec, momentFor(ward, current, id, mayHeal)),
      );
      const heal = runningHeal(record);
      if (!healer || !heal || record.private.healClaim !== id) return void release();
      jobs.start(`heal ${heal.id}`, () => runHealer(healer, spec, heal.id).finally(release));
    } catch (error) {
      release();
      throw error;
    }
  }

  async function runHealer(healer: Healer, spec: WorkerSpec, healId: string): Promise<void> {
    const hasSucceeded = () =>
      live.records.get(spec.key)?.heals.some(({ id, outcome }) => id === healId && outcome === "success");
    const overdue = new AbortController();
    const error = await new Promise<unknown>((resolve) => {
      // A command that is itself the worker never exits, and must not be killed for having worked.
      const timer = setTimeout(() => (hasSucceeded() ? resolve(undefined) : overdue.abort()), spec.healTimeoutMs);
      void healer
        .restart(overdue.signal)
        .then(resolve, resolve)
        .finally(() => clearTimeout(timer));
    });
    const at = instant(clock.now());
    const note = (current: WorkerRecord) =>
      error instanceof Error ? fail(current, healId, error.message, spec, at) : healerFinished(current, healId, at);
    await persist(() => records.commit(spec.key, note), watch.stopping, watch.log);
  }

  return () => {
    for (const ward of wards) {
      const { spec } = ward;
      const record = live.records.get(spec.key);
      if (!record) continue;
      const moment = momentFor(ward, record, "", hasRoomFor(ward));
      if (review(record, spec, moment) !== record) jobs.start(`review ${spec.key}`, () => act(ward, record));
      else if (ward.healer?.inspect && moment.now >= ward.inspectAt && inspections < MAX_INSPECTIONS) {
        jobs.start(`inspect ${spec.key}`, () => {
          inspections++;
          return inspect(ward).finally(() => inspections--);
        });
      }
    }
  };
}
