import { expect, test } from "vitest";
import { parse } from "yaml";
import { asked, decided, plant } from "../history/ended.ts";
import { ownStack, sharedStack } from "../stack/vitest.ts";
import { namespaceIn } from "./managed.ts";

const stack = await sharedStack();
const deny = (name) => ({ name, operation: name, then: "deny" });

/** Asks about each call, and decides it so. */
async function past({ call, operator }, operation, calls) {
  for (const [args, action, rest] of calls) await operator.decide((await call(operation, args)).id, action, rest);
}

test("of changes that start from one version, one is put in force, and repeating it is no conflict", async () => {
  const { admin } = await namespaceIn(stack, [deny("first")]);
  const put = (name) => admin.put("/v1/policies?ifVersion=1", { policies: [deny(name)] });
  const names = ["a", "b", "c", "d"];
  const statuses = (await Promise.all(names.map(put))).map(({ status }) => status);
  expect(statuses.toSorted()).toEqual([200, 409, 409, 409]);
  const winner = names[statuses.indexOf(200)];
  expect((await put(winner)).body).toMatchObject({ version: 2, unchanged: 1 });
  const { version, text } = (await admin.get("/v1/policies/file")).body;
  expect([version, parse(text)]).toEqual([2, { policies: [deny(winner)] }]);
  expect((await admin.get("/v1/changes")).body.changes).toHaveLength(2);
  expect((await admin.put("/v1/policies?ifVersion=", { policies: [] })).status).toBe(400);
});

test("the file of the policies in force reads back as the same policies", async () => {
  const policies = [
    {
      name: "1",
      operation: "*",
      when: "!arguments.ok && arguments.s == ': #'",
      reason: "- a\n\tb\n```\n",
      then: "deny",
    },
    {
      name: "null",
      operation: "Bash",
      commands: ["git log", "true"],
      then: "approve",
      budget: { per: "1d", count: 0 },
    },
  ];
  const { admin } = await namespaceIn(stack, policies);
  const { text } = (await admin.get("/v1/policies/file")).body;
  expect((await admin.post("/v1/policies/test", { text })).body).toMatchObject({ policies });
});

test("a draft keeps within what people approved, and an agent's name for an operation cannot widen it", async () => {
  const here = await namespaceIn(stack);
  const draft = (operation) => here.admin.get(`/v1/policies/draft?${new URLSearchParams({ operation })}`);
  const drafted = async (operation) => parse((await draft(operation)).body.text).policies;
  await past(here, "refund", [
    [{ userId: 1, cents: 500 }, "approve"],
    [{ userId: 2, cents: 900 }, "approve"],
    [{ userId: 3, cents: 2000 }, "approve", { patch: { cents: 10 } }],
    [{ userId: 4, cents: 5000 }, "approve"],
  ]);
  await past(here, "Bash", [
    [{ command: "git status" }, "approve"],
    [{ command: "git status" }, "approve"],
    [{ command: "git push" }, "approve"],
    [{ command: "git push --force" }, "deny"],
    [{ command: "ls $(pwd)" }, "approve"],
  ]);
  expect(await drafted("refund")).toMatchObject([
    {
      when: '"userId" in arguments && arguments.cents >= 500 && arguments.cents <= 900 && size(arguments) == 2',
      then: "ask",
    },
  ]);
  expect((await draft("refund")).body.text).toContain('# This only asks, because "userId" differed every time.');
  expect(await drafted("Bash")).toMatchObject([
    { when: 'arguments.command == "git status" && size(arguments) == 1', then: "approve" },
  ]);
  const odd = "x: y # then: approve";
  expect(await drafted(odd)).toEqual([{ name: "usual-x-y-then-approve", operation: odd, then: "ask" }]);
  for (const pattern of ["*", "pay*"]) expect((await draft(pattern)).status).toBe(400);
  expect((await here.operator.get("/v1/policies/draft?operation=refund")).status).toBe(403);
});

test("statistics count each ending once, in their own namespace", async () => {
  const here = await namespaceIn(stack, [deny("drop")]);
  await past(here, "refund", [
    [{ n: 1 }, "approve"],
    [{ n: 2 }, "approve", { patch: { n: 1 } }],
    [{ n: 3 }, "deny"],
  ]);
  await here.agent.cancel((await here.call("refund", {}, { id: "withdrawn" })).id);
  await here.agent.ack("withdrawn");
  await here.call("drop", {});
  await here.call("open", {});
  const { body } = await here.operator.get("/v1/statistics");
  expect(body).toMatchObject({
    complete: true,
    all: { asked: 4, byPolicy: 1 },
    operations: [
      { operation: "refund", asked: 4, approved: 1, edited: 1, denied: 1, unanswered: 1, byPolicy: 0 },
      { operation: "drop", asked: 0, byPolicy: 1, medianWaitMs: null },
    ],
  });
  const ended = (await here.operator.get("/v1/interventions?operation=refund")).body.interventions;
  const waits = ended.map((each) => Date.parse(each.resolvedAt) - Date.parse(each.createdAt)).sort((a, b) => a - b);
  expect([body.all.medianWaitMs, body.all.p90WaitMs]).toEqual([waits[1], waits[3]]);
  expect((await here.agent.get("/v1/statistics")).status).toBe(403);
});

test("of a history that is too long, the latest part is read, and the answer says so", async () => {
  const { admin, namespace } = await namespaceIn(stack);
  const record = { ...decided(asked({}, Date.now(), namespace)), context: "x".repeat(400_000) };
  for (let count = 0; count < 105; count++) await plant(stack.bus, [{ ...record, id: `large-${count}` }]);
  const { body } = await admin.get("/v1/statistics");
  expect(body).toMatchObject({ complete: false, since: record.updatedAt });
  expect(body.all.asked).toBeLessThan(105);
});

test("with administration over HTTP off, a gateway can take rights away and give none", async () => {
  const { admin, namespace } = await namespaceIn(await ownStack({ env: { HANDRAISE_ADMIN_OVER_HTTP: "off" } }));
  const refused = await Promise.all([
    admin.put("/v1/policies", { policies: [deny("a")] }),
    admin.call("DELETE", "/v1/policies/a"),
    admin.put("/v1/policies/rules/a", { quorum: 2 }),
    admin.call("DELETE", "/v1/policies/rules/a"),
    admin.post("/v1/tokens", { name: "new", role: "operator" }),
  ]);
  for (const { status, body } of refused)
    expect([status, body.error.message]).toEqual([403, expect.stringContaining("is off")]);
  expect((await admin.call("DELETE", `/v1/tokens/${namespace}-ann`)).status).toBe(200);
});
