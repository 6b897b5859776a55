import { expect, test } from "vitest";
import { findVenv, HOW_TO_GET_PYTHON } from "../python/venv.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, ownScope } from "../stack/vitest.ts";
import { ROLES, type Role } from "./acting/cast.ts";
import { type Plan, runChaos } from "./chaos.ts";
import { buildProduct } from "./cluster/build.ts";
import { MUTANTS } from "./cluster/mutants.ts";
import { summaryOf } from "./summary.ts";

const HANG_MS = 400_000;
const small = { seed: 1, interventions: 600, agents: 60, inRooms: 0, limitMs: 240_000, patienceMs: 75_000 };

test.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT) || missing(await findVenv(), HOW_TO_GET_PYTHON))(
  "the guarantees hold on a cluster while services and NATS are killed, frozen, cut off and full",
  async () => {
    const faults: Plan["faults"] = [
      "kill a service",
      "freeze the leader",
      "freeze a service",
      "fill the store",
      "partition a service",
      "partition the leader",
      "kill both writers",
      "kill the leader",
      "kill an agent",
      "skew a clock",
    ];
    const roles = Object.keys(ROLES) as Role[];
    const run = await runChaos({ ...small, inRooms: 2, faults, roles, guardedCalls: 100 });

    expect(run.violations).toEqual([]);
    const { interventions, outcomes, resumesHeard, actionsRun } = summaryOf(run);
    expect(run.faults).toHaveLength(faults.length);
    expect(interventions).toBeGreaterThanOrEqual(small.interventions);
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(["approved", "denied", "cancelled", "expired"]));
    expect(Object.keys(resumesHeard)).toEqual(["http", "livekit", "nats", "poll"]);
    expect(Object.keys(actionsRun)).toEqual(roles.toSorted());
  },
  HANG_MS,
);

/** A fault shows only if a race or a kill falls at the right moment, so a run in which none did is followed by another. */
async function expectCaught(plan: Partial<Plan>, ...wanted: RegExp[]) {
  const rules: string[] = [];
  const uncaught = () => wanted.filter((rule) => !rules.some((each) => rule.test(each)));
  for (let seed = 1; seed <= 3 && uncaught().length > 0; seed++) {
    const run = await runChaos({ ...small, interventions: 200, faults: [], patienceMs: 8000, ...plan, seed });
    // While the services still have work, a thing may be late and not lost.
    if (Object.keys(run.store.busy).length === 0) rules.push(...Object.keys(summaryOf(run).violations));
  }
  expect(uncaught(), `It found ${rules}.`).toEqual([]);
}

test(
  "without the compare-and-set, the checker finds two outcomes",
  () => expectCaught({ mutations: [MUTANTS["no-compare-and-set"]], plots: { "operators race": 1 } }, /^2 /),
  HANG_MS,
);

test(
  "with the acknowledgement before the effects, the checker finds a loss",
  () =>
    expectCaught(
      { mutations: [MUTANTS["ack-before-effects"]], faults: ["kill both writers", "kill both writers"] },
      /is lost$/,
    ),
  HANG_MS,
);

test(
  "without the order of endings, the checker finds a stored denial that lost",
  () =>
    expectCaught({ mutations: [MUTANTS["no-order"]], plots: { "a stored denial is raced": 1 } }, /^2 an ending lost/),
  HANG_MS,
);

/** None of these needs a kill or hides another, so they share a run. */
const PLANTED = {
  "any-edit": /^5 an edit counted/,
  "runs-when-denied": /ran unapproved/,
  "runs-as-asked": /ran with other arguments/,
  "redeems-again": /ran twice/,
  "no-budget": /overspent/,
  "no-revocation": /revoked approval counted/,
  "counts-one-twice": /too few people/,
};

test(
  "the checker finds forbidden edits, wrong actions, and approvals that a policy does not allow",
  () => {
    const mutations = Object.keys(PLANTED).map((name) => MUTANTS[name]);
    const load = { interventions: 20, agents: 10, plots: { "an edit is forbidden": 1 }, guardedCalls: 150 };
    return expectCaught({ ...load, mutations, roles: ["guard-http", "guard-nats"] }, ...Object.values(PLANTED));
  },
  HANG_MS,
);

test("a mutant whose pattern has left the source is not built", async () => {
  const mutation = { ...MUTANTS["no-compare-and-set"], from: "no such text" };
  await expect(buildProduct(ownScope(), [mutation])).rejects.toThrow(/must hold "no such text" once/);
});
