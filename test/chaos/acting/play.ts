import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { api } from "../../stack/api.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { patiently } from "../cluster/patiently.ts";
import { dice } from "../dice.ts";
import { Wires } from "../load/wires.ts";
import type { Actor } from "./actor.ts";
import { cast, IMPATIENT, type Role } from "./cast.ts";
import { openDesk } from "./desk.ts";
import { ACTING, type Acting, POLICIES, refundOf } from "./jobs.ts";

const AT_ONCE = 2;
/** The hook starts a process or two for each call, and would otherwise take a core. */
const HOOK_PAUSE_MS = 1000;

interface Script {
  seed: number;
  roles: Role[];
  going(): boolean;
  over: AbortSignal;
  fail(error: unknown): void;
}

/** Has real agents make guarded calls for as long as the script is going. The result gives all that happened so far. */
export async function startActing(cluster: Cluster, { seed, roles, going, over, fail }: Script) {
  const acting: Acting = { jobs: [], marks: [], calls: [], revoked: [] };
  if (roles.length === 0) return { jobs: acting.jobs, sofar: () => acting };
  const marks = join(cluster.tempDir(), "marks.jsonl");
  writeFileSync(marks, "");
  const admin = api(cluster.url, await cluster.token({ name: "root", role: "admin", namespace: ACTING }));
  await patiently(async () => {
    const { status, body } = await admin.put("/v1/policies", { policies: POLICIES });
    if (status !== 200) throw new Error(`The policies were refused: ${body.error.message}`);
  });
  await openDesk(cluster, new Wires(cluster, acting, over), acting, fail);

  async function work(actor: Actor) {
    while (going() && !over.aborted && actor.crashes === 0) {
      const number = acting.jobs.length;
      const job: Acting["jobs"][number] = { agent: actor.name, refund: refundOf(number, dice(seed, "job", number)) };
      acting.jobs.push(job);
      const outcomes: string[] = [];
      // As under a supervisor, an agent that was killed makes its call again.
      const call = async () => {
        for (let outcome = "killed"; outcome === "killed" && !over.aborted && actor.crashes === 0; ) {
          outcome = await actor.call(job.refund);
          outcomes.push(outcome);
        }
      };
      await Promise.all([call(), job.refund.plot === "made twice" && call()]);
      job.ended = true;
      job.calm = !IMPATIENT.includes(actor.name) && outcomes.every((each) => each === "ended");
      await delay(actor.name === "hook" ? HOOK_PAUSE_MS : 100);
    }
  }

  cluster.actors = await Promise.all(roles.map((role, index) => cast(cluster, role, marks, index)));
  for (const actor of cluster.actors) for (let lane = 0; lane < AT_ONCE; lane++) work(actor).catch(fail);
  const marked = () => readFileSync(marks, "utf8").split("\n").slice(0, -1);
  return { jobs: acting.jobs, sofar: (): Acting => ({ ...acting, marks: marked().map((line) => JSON.parse(line)) }) };
}
