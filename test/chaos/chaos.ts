import { setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { Follower } from "@handraise/bus";
import { STREAMS } from "@handraise/store";
import type { Role } from "./acting/cast.ts";
import type { Acting } from "./acting/jobs.ts";
import { startActing } from "./acting/play.ts";
import { actionViolations } from "./checker/actions.ts";
import { check } from "./checker/check.ts";
import { Cluster } from "./cluster/cluster.ts";
import { FAULTS, type FaultName } from "./cluster/faults.ts";
import type { Mutation } from "./cluster/mutants.ts";
import { busyParts, readStore } from "./cluster/store.ts";
import { rollOut } from "./cluster/upgrade.ts";
import { dice } from "./dice.ts";
import type { History } from "./history.ts";
import { Ears, startAgents } from "./load/agents.ts";
import { PLOTS, type Plot, RELEASED_PLOTS, Story } from "./load/story.ts";
import { NAMESPACE, Wires } from "./load/wires.ts";

export interface Plan {
  seed: number;
  /** Agents go on asking until there have been this many, and the last fault is over. */
  interventions: number;
  faults: FaultName[];
  agents: number;
  inRooms: number;
  /** After this, nothing more is asked and no fault begins. */
  limitMs: number;
  /** How long the end waits for agents and queues that make no progress. */
  patienceMs: number;
  plots?: Partial<Record<Plot, number>>;
  /** The real agents that make guarded calls beside the others. */
  roles?: Role[];
  /** Agents also go on until there have been so many guarded calls. */
  guardedCalls?: number;
  /** Begins on the first release, and upgrades under load before any fault. */
  upgrade?: boolean;
  mutations?: Mutation[];
  report?(line: string): void;
}

export type Run = Awaited<ReturnType<typeof runChaos>>;

/** Puts a new cluster under load and faults, lets it settle, and checks what happened. */
export async function runChaos(plan: Plan, cluster = new Cluster()) {
  const over = new AbortController();
  setMaxListeners(0, over.signal);
  try {
    const { seed, roles = [], guardedCalls = 0 } = plan;
    await cluster.open({ ...plan, livekit: plan.inRooms > 0 || roles.includes("room") });
    const history: History = { calls: [], heard: [], storedResumes: [], skews: cluster.skews };
    watchResumes(cluster, history, over.signal);
    const wires = new Wires(cluster, history, over.signal);
    const ears = new Ears(history);
    const agents = await startAgents(cluster, ears, plan.agents, plan.inRooms);

    const start = Date.now();
    const progress = { asked: 0, finished: 0, faulting: true, late: () => Date.now() - start > plan.limitMs };
    const asking = () => !progress.late() && (progress.faulting || progress.asked < plan.interventions);
    let plots = plan.upgrade ? RELEASED_PLOTS : (plan.plots ?? PLOTS);
    const load = Promise.all(
      agents.map(async (agent) => {
        for (; asking(); progress.finished++) {
          const id = `q${++progress.asked}`;
          const luck = dice(seed, id);
          await new Story(id, luck.weighted(plots as typeof PLOTS), agent, luck, wires, ears).play();
        }
      }),
    );
    let failure: unknown;
    const fail = (error: unknown) => {
      if (!over.signal.aborted) failure ??= error;
    };
    load.catch(fail);

    if (plan.upgrade) {
      while (progress.finished < plan.agents && !failure && !progress.late()) await delay(250);
      await rollOut(cluster);
      plots = plan.plots ?? PLOTS;
      plan.report?.(`upgraded, with ${progress.finished} finished`);
    }
    const going = () => asking() || (!progress.late() && jobs.length < guardedCalls);
    let jobs: Acting["jobs"] = [];
    const play = await startActing(cluster, { seed, roles, going, over: over.signal, fail });
    jobs = play.jobs;
    const unended = () => jobs.filter(({ ended }) => !ended).length;

    const faults = await inflict(
      plan,
      cluster,
      () =>
        progress.late() ? Infinity : Math.max(progress.asked / plan.interventions, (Date.now() - start) / plan.limitMs),
      () => `${((Date.now() - start) / 1000).toFixed(0)} s, ${progress.finished} finished`,
    );
    progress.faulting = false;
    await settle(
      plan,
      async () => ({
        stories: progress.asked - progress.finished,
        calls: Math.max(unended(), going() ? guardedCalls - jobs.length : 0),
        ...(await busyParts(cluster)),
      }),
      () => progress.finished + jobs.length,
    );
    const seconds = (Date.now() - start) / 1000;
    if (failure) throw failure;

    // The marks first, so that the approval of each is in the store that is read.
    const acting = play.sofar();
    const store = await readStore(cluster);
    const logs = [...cluster.processes, ...cluster.nodes.map(({ process }) => process)].map(({ output }) => output);
    logs.push(...cluster.actors.map(({ log }) => log));
    const crashes = cluster.processes.filter((each) => each.child.exitCode !== null && !cluster.stopped.has(each));
    const violations = [
      ...check(history, store),
      ...actionViolations(acting, store.guarded),
      ...cluster.actors.flatMap(({ crashes, log }) =>
        crashes ? { rule: "an agent exited by itself", id: log.slice(-1000) } : [],
      ),
      ...crashes.map(({ output }) => ({ rule: "a service exited by itself", id: output.slice(-1000) })),
    ];
    return { history, acting, store, faults, seconds, logs, violations };
  } finally {
    over.abort();
    await cluster.close();
  }
}

function watchResumes({ bus }: Cluster, { storedResumes }: History, signal: AbortSignal) {
  const { name, subjects } = STREAMS.resumes;
  const note = (message) => storedResumes.push({ seq: message.seq, id: message.json().interventionId });
  new Follower(bus.connection, bus.stream(name), subjects[0].replace("*", NAMESPACE), note, signal);
}

/** Spreads the faults over the run. `share` says how much of it is over, and is infinite once time is up. */
async function inflict({ seed, faults, report }: Plan, cluster: Cluster, share: () => number, standing: () => string) {
  const struck: { name: FaultName; target: string; start: number; end: number }[] = [];
  const side = async (which: string) => {
    for (const [index, name] of faults.entries()) {
      if (FAULTS[name].side !== which) continue;
      // The last tenth is left free, so that a fault which has to wait its turn still comes in time.
      do await delay(250);
      while (share() < (0.9 * (index + 1)) / faults.length);
      if (share() === Infinity) return;
      const start = Date.now();
      const target = await FAULTS[name].strike(cluster, dice(seed, "fault", index));
      struck.push({ name, target, start, end: Date.now() });
      report?.(`${standing()}: fault ${struck.length}, ${name} (${target}, ${Date.now() - start} ms)`);
    }
  };
  for (const result of await Promise.allSettled(["services", "nats", "agents"].map(side))) {
    if (result.status === "rejected") throw result.reason;
  }
  return struck;
}

/** Waits until nothing is left to do, or until what is left has stopped changing. */
async function settle(
  { patienceMs, report }: Plan,
  left: () => Promise<Record<string, number>>,
  finished: () => number,
) {
  let looks = 0;
  for (let before = "", since = Date.now(), calm = 0; calm < 2 && Date.now() - since < patienceMs; await delay(500)) {
    const counts = await left();
    calm = Object.values(counts).some(Boolean) ? 0 : calm + 1;
    const now = JSON.stringify({ ...counts, finished: finished() });
    if (now === before) continue;
    [before, since] = [now, Date.now()];
    if (looks++ % 20 === 0) report?.(`settling: ${now}`);
  }
}
