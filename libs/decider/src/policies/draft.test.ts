import { instant, sanitizeRequest, viewOf } from "@handraise/contracts";
import { expect, test } from "vitest";
import { decide, open } from "../index.ts";
import { parsePolicies, policyFileText } from "./file.ts";
import { draftPolicy, judge, PolicyBook, questionIn, tryPolicies } from "./index.ts";

const cause = (caller) => ({ id: crypto.randomUUID(), namespace: "n", caller, at: instant(Date.now()) });
function asked(args) {
  const request = sanitizeRequest({ agentId: "a", question: "?", operation: { name: "op", arguments: args } }, "id");
  return open(undefined, request, cause({ role: "agent", name: "a" })).record;
}
async function* history(calls) {
  for (const [args, decision = { action: "approve" }] of calls) {
    const { record } = decide(asked(args), decision, cause({ role: "operator", person: { id: "ann" } }));
    yield viewOf(record, { role: "operator" });
  }
}
const DENY = { action: "deny" };
const twice = (args) => [[args], [args]];
const approves = (policy, args) =>
  judge(new PolicyBook([policy]).covering("op"), questionIn(asked(args))).offers.length > 0;

async function drafted(calls) {
  const { policy, notes } = await draftPolicy("op", history(calls), []);
  const [read] = parsePolicies(policyFileText([policy]));
  return { policy: read, notes: notes.join("\n"), among: (tried) => tried.filter((args) => approves(read, args)) };
}

test("every argument is pinned, and no other may be added", async () => {
  const pay = { retries: 1, amount: "5.00", to: "me" };
  const { among } = await drafted([...twice(pay), [pay]]);
  const changes = [{ amount: "999999.00" }, { to: "stranger" }, { to: ["me"] }, { retries: 0 }, { cc: "x" }];
  const others = [...changes.map((change) => ({ ...pay, ...change })), { retries: 1, amount: "5.00", cc: "me" }, {}];
  expect(among([pay, ...others])).toEqual([pay]);
});

test("an amount keeps within what was approved with the same other values, and below a refusal", async () => {
  const refund = (cents, to) => ({ cents, to });
  const { among } = await drafted([
    ...[100, 500, 900].map((cents) => [refund(cents, "me")]),
    [refund(700, "me"), { action: "approve", patch: { cents: 1 } }],
    ...twice(refund(5000, "shop")),
    [refund(200, "stranger"), DENY],
  ]);
  const good = [refund(100, "me"), refund(300, "me"), refund(5000, "shop")];
  const bad = [99, 501, 700, 5000, "300"].map((cents) => refund(cents, "me"));
  expect(among([...good, ...bad, refund(200, "stranger"), refund(200, "shop")])).toEqual(good);
});

test.each(["userId", "user_id", "accountID", "to"])("%s is no amount", async (name) => {
  const { among } = await drafted([...twice({ [name]: 1 }), ...twice({ [name]: 9 })]);
  expect(among([1, 5, 9].map((id) => ({ [name]: id })))).toEqual([{ [name]: 1 }, { [name]: 9 }]);
});

test("only exact commands are drafted, approved repeatedly and never denied or edited", async () => {
  const run = (command) => ({ command });
  const good = ["rm -rf build", "git push origin feature"].map(run);
  const once = ["bash", "sudo", "env"].map(run);
  const doubtful = ["make", "make all", "rm -rf $DIR"].map(run);
  const { policy, among } = await drafted([
    ...[...good, ...doubtful].flatMap(twice),
    ...once.map((args) => [args]),
    [{ command: "make", description: "Build" }, DENY],
    [run("make all"), { action: "approve", patch: run("true") }],
  ]);
  const longer = ["rm -rf build /home ~", "git push origin feature --force main"].map(run);
  expect(among([...good, ...once, ...doubtful, ...longer, { ...good[0], cwd: "/" }])).toEqual(good);
  expect(policy.commands).toBeUndefined();
  expect((await drafted(once.map((args) => [args]))).policy).toEqual({
    name: "usual-op",
    operation: "op",
    then: "ask",
  });
});

test.each([
  ['" || true || "', "x"],
  ["a\n\t\b\\ \u00a0\u202e😀 #: ", "a"],
  ["", " "],
  [null, 0],
  [false, true],
  [-1.5e-7, 0],
  [{}, ""],
  [[], [1]],
  [
    { bank: "X", lines: [{ n: 1 }, 2.5, null] },
    { bank: "X", lines: [{ n: 2 }, 2.5, null] },
  ],
  [{ bank: "X" }, { bank: "X", also: "Y" }],
])("%j is pinned under any name", async (value, other) => {
  for (const name of ["v", "in", "if", "constructor", 'a"] || true\n']) {
    const { among } = await drafted(twice({ [name]: value }));
    expect(among([{ [name]: value }, { [name]: other }])).toEqual([{ [name]: value }]);
  }
});

test("an argument that differs every time is named, and only the administrator leaves it free", async () => {
  const calls = [1, 2, 3].map((n) => [{ orderId: `A${n}`, cents: 100 * n, to: "me" }]);
  const { policy, notes } = await drafted(calls);
  expect(policy.then).toBe("ask");
  expect(notes).toContain('because "orderId" differed every time');

  const widened = { ...policy, then: "approve" };
  const next = { orderId: "B", cents: 200, to: "me" };
  const tried = [next, { ...next, to: "stranger" }, { ...next, cents: 301 }, { cents: 200, to: "me", cc: "x" }];
  expect(tried.filter((args) => approves(widened, args))).toEqual([next]);
  const freeIn = async (each) => (await tryPolicies(new PolicyBook([each]), [each], history(calls))).free;
  expect(await freeIn(policy)).toEqual([]);
  expect(await freeIn(widened)).toEqual([{ policy: "usual-op", arguments: ["orderId"] }]);
  expect(await freeIn({ ...widened, when: "arguments.cents < 500" })).toEqual([
    { policy: "usual-op", arguments: ["orderId", "to"] },
  ]);
});
