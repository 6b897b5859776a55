import { mkdirSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../stack/processes.ts";
import { ROLES, type Role } from "./acting/cast.ts";
import { runChaos } from "./chaos.ts";
import { Cluster } from "./cluster/cluster.ts";
import { dealFaults } from "./cluster/faults.ts";
import { MUTANTS } from "./cluster/mutants.ts";
import { dice } from "./dice.ts";
import { summaryOf } from "./summary.ts";

const DEFAULTS = { seed: 1, interventions: 100_000, faults: 200, agents: 300, rooms: 8, minutes: 30 };

const { values } = parseArgs({
  options: {
    ...Object.fromEntries([...Object.keys(DEFAULTS), "mutant"].map((name) => [name, { type: "string" }])),
    upgrade: { type: "boolean" },
  },
});
const number = (name: keyof typeof DEFAULTS) => {
  if (!/^\d+$/.test(String(values[name] ?? 0))) throw new Error(`--${name} takes a whole number.`);
  return Number(values[name] ?? DEFAULTS[name]);
};
const mutation = MUTANTS[values.mutant as string];
if (values.mutant && !mutation) throw new Error(`--mutant is one of ${Object.keys(MUTANTS).join(", ")}.`);

// A frozen process does not hear Ctrl-C.
const cluster = new Cluster();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => cluster.close().then(() => process.exit(2)));

const seed = number("seed");
const run = await runChaos(
  {
    seed,
    interventions: number("interventions"),
    faults: dealFaults(number("faults"), dice(seed, "faults")),
    agents: number("agents"),
    inRooms: number("rooms"),
    limitMs: number("minutes") * 60_000,
    patienceMs: 75_000,
    roles: (Object.keys(ROLES) as Role[]).filter((role) => role !== "room" || number("rooms") > 0),
    upgrade: Boolean(values.upgrade),
    mutations: mutation && [mutation],
    report: console.error,
  },
  cluster,
);

const dir = join(ROOT, `.reports/chaos-${seed}`);
mkdirSync(dir, { recursive: true });
const { history, acting, store, faults, violations, logs } = run;
for (const [name, items] of Object.entries({
  ...history,
  ...store,
  ...acting,
  calls: [...history.calls, ...acting.calls],
  faults,
  violations,
})) {
  if (!Array.isArray(items)) continue;
  const lines = items.map((item) => `${JSON.stringify(item)}\n`).join("");
  await writeFile(join(dir, `${name}.jsonl`), lines);
}
await writeFile(join(dir, "processes.log"), logs.join("\n"));

const summary = summaryOf(run);
console.log(JSON.stringify(summary, null, 2));
console.error(`The history and the final store are in ${dir}.`);
const reached = summary.interventions >= number("interventions") && faults.length === number("faults");
if (!reached) console.error("Time was up before the planned interventions and faults were reached.");
process.exit(violations.length === 0 && reached ? 0 : 1);
