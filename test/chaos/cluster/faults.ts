import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { BUCKETS, STREAMS } from "@handraise/store";
import type { NatsNode } from "../../stack/nats.ts";
import type { Replica } from "../../stack/stack.ts";
import type { Dice } from "../dice.ts";
import type { Cluster } from "./cluster.ts";
import { patiently } from "./patiently.ts";

type Target = NatsNode | Replica;

/** Strikes, and resolves with the name of what it struck once that runs again. */
type Fault = (cluster: Cluster, dice: Dice) => Promise<string>;
type Harm = (target: Target, cluster: Cluster, dice: Dice) => Promise<unknown>;
type Aim = (cluster: Cluster, dice: Dice) => Target | Promise<Target>;

const RECORDS = `KV_${BUCKETS.interventions}`;
/** Longer than a call's timeout, a consumer's wait for an acknowledgement and, mostly, an election. */
const long = (dice: Dice) => dice.between(5000, 10_000);
const awhile = (dice: Dice, longShare: number) => delay(dice.chance(longShare) ? long(dice) : dice.between(200, 1500));

const kill: Harm = async (target, _cluster, dice) => {
  await target.process.kill();
  await awhile(dice, 0.05);
  await target.start();
};

const freeze: Harm = async ({ process }, _cluster, dice) => {
  process.child.kill("SIGSTOP");
  await awhile(dice, 0.3);
  process.child.kill("SIGCONT");
};

const partition: Harm = async (target, { cables }, dice) => {
  for (const cable of cables.get(target)) cable.cut();
  await awhile(dice, 0.3);
  const lose = dice.chance(0.5);
  for (const cable of cables.get(target)) cable.mend(lose);
};

const anyNode: Aim = ({ nodes }, dice) => dice.pick(nodes);

const leader: Aim = (cluster, dice) =>
  cluster.leaderOf(dice.pick([RECORDS, RECORDS, STREAMS.resumes.name, STREAMS.timeline.name]));

const anyOf = (replicas: Replica[], dice: Dice) => {
  const name = dice.pick(["intervention", "intervention", ...new Set(replicas.map((replica) => replica.name))].sort());
  return dice.pick(replicas.filter((replica) => replica.name === name));
};
const anyService: Aim = ({ replicas }, dice) => anyOf(replicas, dice);
const cabledService: Aim = ({ replicas, cables }, dice) =>
  anyOf(
    replicas.filter((replica) => cables.has(replica)),
    dice,
  );

const strike =
  (harm: Harm, aim: Aim): Fault =>
  async (cluster, dice) => {
    const target = await aim(cluster, dice);
    await harm(target, cluster, dice);
    return "name" in target ? target.name : `node-${cluster.nodes.indexOf(target)}`;
  };

const killAll =
  (name: string, targets: (cluster: Cluster) => Target[]): Fault =>
  async (cluster, dice) => {
    await Promise.all(targets(cluster).map((target) => kill(target, cluster, dice)));
    return name;
  };

/** Brings the account's limit down to what is stored, or to a little more, which the agents then fill. */
const fillStore: Fault = async (cluster, dice) => {
  const { storage } = await patiently(() => cluster.bus.connection.jsm.getAccountInfo());
  cluster.limitStore(storage + dice.pick([0, 500_000]));
  await delay(dice.between(2000, 4000));
  cluster.limitStore(-1);
  return "account";
};

/** The kernel refuses every write of one node or of all, as on a full disk. Then there is room, and they are restarted. */
const fillDisk: Fault = async (cluster, dice) => {
  const nodes = dice.chance(0.5) ? cluster.nodes : [dice.pick(cluster.nodes)];
  for (const { process } of nodes) execFileSync("prlimit", [`--pid=${process.child.pid}`, "--fsize=0"]);
  await delay(dice.between(1000, 4000));
  await Promise.all(nodes.map((node) => node.process.kill().then(() => node.start())));
  await cluster.whole();
  return `${nodes.length} of the nodes`;
};

/** A node of the same name comes back with an empty disk. */
const replace: Harm = async (node: NatsNode, cluster) => {
  await cluster.whole();
  await node.process.kill();
  rmSync(join(node.dir, "jetstream"), { recursive: true });
  await node.start();
  await cluster.whole();
};

const skew: Harm = async ({ process }, cluster, dice) => {
  const span = { start: Date.now(), end: Infinity, ms: dice.pick([-1, 1]) * dice.between(500, 10_000) };
  cluster.skews.push(span);
  cluster.setClock(process, span.ms);
  await delay(dice.between(2000, 6000));
  cluster.setClock(process, 0);
  // It hears the signal when it is next idle.
  span.end = Date.now() + 1000;
};

const killAgent: Fault = async ({ actors }, dice) => {
  const actor = dice.pick(actors);
  await actor?.kill();
  return actor?.name ?? "nobody";
};

/** One fault of each side may be under way at a time. */
export const FAULTS = {
  "kill a service": { side: "services", weight: 32, strike: strike(kill, anyService) },
  "freeze a service": { side: "services", weight: 22, strike: strike(freeze, anyService) },
  "partition a service": { side: "services", weight: 18, strike: strike(partition, cabledService) },
  "kill both writers": {
    side: "services",
    weight: 3,
    strike: killAll("intervention", (cluster) => cluster.all("intervention")),
  },
  "skew a clock": { side: "services", weight: 6, strike: strike(skew, anyService) },
  "kill an agent": { side: "agents", weight: 20, strike: killAgent },
  "kill a node": { side: "nats", weight: 2, strike: strike(kill, anyNode) },
  "freeze a node": { side: "nats", weight: 3, strike: strike(freeze, anyNode) },
  "partition a node": { side: "nats", weight: 3, strike: strike(partition, anyNode) },
  "kill the leader": { side: "nats", weight: 4, strike: strike(kill, leader) },
  "freeze the leader": { side: "nats", weight: 4, strike: strike(freeze, leader) },
  "partition the leader": { side: "nats", weight: 4, strike: strike(partition, leader) },
  "kill all nodes": { side: "nats", weight: 1, strike: killAll("cluster", ({ nodes }) => nodes) },
  "fill the store": { side: "nats", weight: 3, strike: fillStore },
  "fill a disk": { side: "nats", weight: 2, strike: fillDisk },
  "replace a node": { side: "nats", weight: 2, strike: strike(replace, anyNode) },
};

export type FaultName = keyof typeof FAULTS;

/** Each kind once, and then kinds by their weight. */
export function dealFaults(count: number, dice: Dice): FaultName[] {
  const unseen = Object.keys(FAULTS) as FaultName[];
  const weights = Object.fromEntries(unseen.map((name) => [name, FAULTS[name].weight])) as Record<FaultName, number>;
  const dealt = Array.from({ length: count }, () => unseen.shift() ?? dice.weighted(weights));
  return dealt
    .map(() => dice.between(0, 1e9))
    .map((place, index) => ({ place, name: dealt[index] }))
    .sort((a, b) => a.place - b.place)
    .map(({ name }) => name);
}
