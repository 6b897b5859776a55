import { expect, test } from "vitest";
import { actionViolations } from "./actions.ts";

/** A call that two people approved with an edit, and one that a policy approved. Both ran. */
function sound(): any {
  const refunds = [
    { job: "j0", plot: "two approve", till: "t0", cents: 500 },
    { job: "j1", plot: "within a budget", till: "t0", cents: 500 },
  ];
  const decisions = [{ by: { id: "bob" }, patch: { cents: 499 } }, { by: { id: "policy:t0" } }];
  const body = { action: "approve", patch: { cents: 499 } };
  return {
    jobs: refunds.map((refund) => ({ refund, ended: true, calm: true })),
    marks: [{ ...refunds[0], cents: 499 }, refunds[1]],
    calls: ["ann", "bob"].map((by) => ({ id: "j0", by, body, status: 200 })),
    revoked: [],
    records: refunds.map((refund, n) => ({
      ...{ id: refund.job, status: "approved" },
      ...{ operation: { arguments: refund }, decision: decisions[n] },
    })),
  };
}

const { assign } = Object;
const DAMAGE: Record<string, (run: any) => unknown> = {
  "5 an action ran unapproved": (run) => assign(run.records[0], { status: "denied" }),
  "5 an action ran twice": (run) => run.marks.push(run.marks[1]),
  "5 an action ran with other arguments": (run) => assign(run.marks[0], { cents: 500 }),
  "3 a guarded call never ended": (run) => assign(run.jobs[0], { ended: undefined }),
  "3 an approved action never ran": (run) => run.marks.pop(),
  "4 a policy approved what it does not cover": (run) => assign(run.records[0].decision, { by: { id: "policy:t0" } }),
  "4 too few people approved": (run) => assign(run.calls[1], { by: "ann" }),
  "4 a revoked approval counted": (run) => run.revoked.push("ann"),
  "4 a budget is overspent": (run) => assign(run.marks[1], { cents: 2001 }),
};

function rulesBrokenAfter(change: (run: any) => unknown) {
  const run = sound();
  change(run);
  return [...actionViolations(run, run.records)].map(({ rule }) => rule);
}

test("it accepts sound actions", () => {
  expect(rulesBrokenAfter(() => {})).toEqual([]);
});

test.for(Object.keys(DAMAGE))("it finds that %s", (rule) => {
  expect(rulesBrokenAfter(DAMAGE[rule])).toEqual([rule]);
});
