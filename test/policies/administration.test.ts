import { describe, expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { sharedStack } from "../stack/vitest.ts";
import { namespaceIn } from "./managed.ts";

const stack = await sharedStack();

const SMALL = {
  name: "small",
  operation: "refund",
  when: "arguments.cents <= 2000",
  then: "approve",
  budget: { per: "1d", count: 5, sum: "arguments.cents", max: 4000 },
};
const LOOK = { name: "look", operation: "Bash", commands: ["ls"], then: "approve" };
const FORCE = { name: "force", operation: "Bash", commands: ["git push --force"], then: "deny" };
const withLogin = (...args) => stack.handraise(args, { env: stack.env }).result();

describe("an administrator", () => {
  test("cannot decide or ask, on any route that is not theirs", async () => {
    const { admin, call } = await namespaceIn(stack);
    await call("refund", {}, { id: "x", taskId: "x" });
    const { paths } = (await admin.get("/openapi.json")).body;
    const open = [];
    for (const [path, methods] of Object.entries<object>(paths)) {
      for (const [method, { description = "" }] of Object.entries(methods)) {
        if (!description.includes("Needs the role")) continue;
        const body = ["get", "delete"].includes(method) ? undefined : { action: "approve" };
        const filled = path.replace("{namespace}", "n1").replace(/\{\w+\}/g, "x");
        if ((await admin.call(method.toUpperCase(), filled, body)).status !== 403) open.push(path);
      }
    }
    expect([...new Set(open.map((path) => path.split("/")[2]))].sort()).toEqual([
      "changes",
      "export",
      "namespaces",
      "policies",
      "statistics",
      "tokens",
    ]);
    const browser = api(stack.url);
    const { headers } = await browser.post("/auth/sign-in", { token: admin.token }, { origin: stack.url });
    const signedIn = { origin: stack.url, cookie: headers.get("set-cookie").split(";")[0] };
    expect((await browser.get("/v1/tokens", signedIn)).status).toBe(200);
    expect((await browser.post("/v1/interventions/x/decision", { action: "approve" }, signedIn)).status).toBe(403);
    const elsewhere = { ...signedIn, origin: "http://127.0.0.1:1" };
    expect((await browser.post("/v1/tokens", { name: "x", role: "agent" }, elsewhere)).status).toBe(403);
    expect((await stack.operator.get("/v1/interventions/x?namespace=n1")).body.intervention.status).toBe("pending");
  });

  test("makes and revokes tokens within their namespace, and each change has its author", async () => {
    const { admin, cli, namespace, operator } = await namespaceIn(stack);
    const { stdout } = await cli(["token", "create", "bob", "--role", "operator", "--group", "finance"]);
    const bob = api(stack.url, stdout.trim());
    expect((await bob.get("/v1/interventions")).status).toBe(200);
    expect((await bob.get("/v1/interventions?namespace=default")).status).toBe(403);
    expect((await admin.get("/v1/tokens")).body.tokens.map((each) => each.namespace)).toEqual(Array(4).fill(namespace));

    const refusal = async (grant, by = admin) =>
      (await by.post("/v1/tokens", { name: "t", role: "operator", ...grant })).status;
    expect(await refusal({ namespace: "default" })).toBe(403);
    expect(await refusal({ person: "Root" })).toBe(403);
    expect(await refusal({ person: "Policy:small" })).toBe(400);
    expect(await refusal({ name: "policy:small" })).toBe(400);
    expect(await refusal({ name: "bob" })).toBe(409);
    expect(await refusal({}, operator)).toBe(403);
    expect((await admin.call("DELETE", "/v1/tokens/operator")).status).toBe(404);

    expect((await cli(["token", "revoke", "bob"])).code).toBe(0);
    await expect.poll(async () => (await bob.get("/v1/interventions")).status).toBe(401);
    await admin.put("/v1/policies", { policies: [LOOK] });
    await withLogin("policy", "remove", "look", "-n", namespace);
    const { changes } = JSON.parse((await cli(["changes", "-o", "json"])).stdout);
    expect(changes).toMatchObject([
      { by: "root", action: "token.create", subject: "bob", detail: { groups: ["finance"] }, confirmed: true },
      { by: "root", action: "token.revoke", subject: "bob" },
      { by: "root", action: "policy.apply", detail: { added: [LOOK] } },
      { by: "nats", action: "policy.remove", subject: "look" },
    ]);
    expect(JSON.stringify(changes)).not.toMatch(/hash|hr_/);
  });

  test("is the only one who changes policies over HTTP", async () => {
    const { cli, file, operator } = await namespaceIn(stack, [FORCE]);
    expect((await cli(["policy", "apply", file([])], operator)).stderr).toContain("role admin");
    expect((await operator.call("DELETE", "/v1/policies/force")).status).toBe(403);
    expect((await operator.put("/v1/policies/rules/Bash", { quorum: 1 })).status).toBe(403);
    expect((await operator.get("/v1/policies")).body.policies).toMatchObject([FORCE]);
  });
});

test("a file is applied whole or not at all, and leaves the rules of policy set alone", async () => {
  const { admin, cli, file } = await namespaceIn(stack, [SMALL, LOOK]);
  await cli(["policy", "set", "wire*", "--quorum", "2"]);
  const inForce = async () =>
    (await admin.get("/v1/policies")).body.policies
      .map(({ name, operation, version }) => [name ?? operation, version])
      .sort();
  const before = await inForce();

  const broken = await cli(["policy", "apply", file([FORCE, { ...LOOK, when: "arguments.a ==" }])]);
  expect([broken.code, broken.stderr]).toEqual([3, expect.stringContaining("line 12, policies[1].when")]);
  expect((await admin.put("/v1/policies", { policies: [FORCE, { ...SMALL, when: "" }] })).status).toBe(400);
  const next = file([SMALL, FORCE]);
  expect((await cli(["policy", "apply", next, "--dry-run"])).stdout).toMatch(
    /^\+ force\n.*^- look\n.*Nothing was applied/ms,
  );
  expect(await inForce()).toEqual(before);

  expect((await cli(["policy", "apply", next])).stdout).toContain("1 added, 0 changed, 1 removed, 1 unchanged.");
  expect(await inForce()).toEqual([
    ["force", 2],
    ["small", 1],
    ["wire*", undefined],
  ]);
  expect((await cli(["policy", "remove", "wire*"])).code).toBe(0);
});

test("policy set says how many recent questions it would have covered", async () => {
  const { agent, call, cli, namespace, operator } = await namespaceIn(stack);
  await operator.decide((await call("refund_order", {}, { id: "done" })).id, "approve");
  await agent.ack("done");
  await Promise.all([call("refund_all", {}), call("deploy", {}), agent.ask({ question: "Refund?" })]);
  const set = ["policy", "set", "refund*", "--quorum", "2"];
  for (const { stderr } of [await cli(set), await withLogin(...set, "-n", namespace)]) {
    expect(stderr).toContain('covered 2 of 4 recent questions. 1 named no operation, and only "*" covers those.');
  }
  expect((await withLogin(...set, "-n", "prodcution")).stderr).toContain("No question was asked in this namespace");
});

test("policy explain says what would happen, and spends nothing", async () => {
  const { call, cli, operator } = await namespaceIn(stack, [{ ...SMALL, budget: { per: "1h", count: 1 } }]);
  const explain = async (args) =>
    (await cli(["policy", "explain", "--operation", "refund", "--arguments", args], operator)).stdout;
  expect(await explain('{"cents": 5}')).toMatch(/It would be approved by small\.\n\n.*\nsmall +approve +yes/);
  expect(await explain("{}")).toMatch(/A person would be asked.\n.*No such key: cents/);
  expect((await call("refund", { cents: 5 })).status).toBe("approved");
  expect(await explain('{"cents": 5}')).toContain("no room in its budget of 1 approval per 1h");
});

test("policy test predicts what the same file then does live", async () => {
  const large = { name: "large", operation: "refund", when: "arguments.cents > 1800", quorum: 1 };
  const policies = [SMALL, large, LOOK, FORCE];
  const calls = [
    ...[1500, 1900, -1, 1500, "7", 1500, 900, 200, 50, 30, 10].map((cents) => ["refund", { cents }]),
    ...["ls", "ls; rm x", "env git push --force", "ls -l"].map((command) => ["Bash", { command }]),
    ["Bash", { command: "ls", password: "hunter2hunter2" }],
    ["Bash", { command: "ls" }, { approvers: ["ann"] }],
    ["Bash", { command: "ls" }, { escalateAfterMs: 3600_000 }],
    ["Bash", { command: "ls" }, { expiresAt: "2001-01-01T00:00:00Z" }],
    ["other", {}],
  ] as [string, object, object?][];
  const askAll = async ({ call }) => {
    const asked = [];
    for (const [index, [name, args, fields]] of calls.entries())
      asked.push(await call(name, args, { id: `q${index}`, ...fields }));
    return asked;
  };

  const past = await namespaceIn(stack);
  // People answer in another order than the agent asked, and budgets go by the agent's.
  for (const { id } of (await askAll(past)).reverse()) {
    await past.operator.decide(id, "deny");
    await past.agent.ack(id);
  }
  const path = past.file(policies);
  const trial = await past.cli(["policy", "test", path, "-o", "json"], past.operator);
  const predicted = JSON.parse(trial.stdout);
  expect(JSON.parse((await withLogin("policy", "test", path, "-o", "json", "-n", past.namespace)).stdout)).toEqual(
    predicted,
  );
  expect((await past.admin.get("/v1/policies")).body.policies).toEqual([]);

  const live = await askAll(await namespaceIn(stack, policies));
  const approved = live.filter(({ status }) => status === "approved");
  expect(approved.map(({ id }) => id).join(" ")).toBe("q0 q3 q6 q8 q9 q11 q14 q17");
  expect({ code: trial.code, ...predicted, disagreements: new Set(predicted.disagreements) }).toEqual({
    code: 1,
    total: live.length,
    approve: approved.length,
    deny: live.filter(({ status }) => status === "denied").length,
    ask: live.filter(({ decision }) => !decision).length,
    disagreements: new Set(
      approved.map(({ id, decision }) => ({ id, policy: decision.by.id.slice("policy:".length) })),
    ),
  });
});

test("policy test counts an edit as a disagreement, and a plain approval as none", async () => {
  const { call, cli, file, operator } = await namespaceIn(stack);
  await operator.decide((await call("refund", { cents: 5 })).id, "approve");
  expect(await cli(["policy", "test", file([SMALL])])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1 of 1"),
  });
  await operator.decide((await call("refund", { cents: 9 }, { id: "cut" })).id, "approve", { patch: { cents: 1 } });
  expect(await cli(["policy", "test", file([SMALL])])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/cut +small +edited +ann/),
  });
  const spent = { ...SMALL, budget: { per: "1d", count: 1 } };
  const { stdout } = await cli(["policy", "test", file([spent, { name: "typo", operation: "refnd", then: "deny" }])]);
  expect(stdout).toContain("only a spent budget kept them from being approved: cut.");
  expect(stdout).toContain("These policies matched nothing: typo.");
});

test("policy test warns of what an approving policy leaves free", async () => {
  const { call, cli, file, operator } = await namespaceIn(stack);
  const path = file([SMALL, { name: "look", operation: "Bash", commands: ["git log"], then: "approve" }]);
  const warnings = async () => (await cli(["policy", "test", path])).stdout;
  expect(await warnings()).toContain(
    "look approves commands that start so, whatever options or files follow: git log.",
  );
  await operator.decide((await call("refund", { cents: 5, account: "A" })).id, "approve");
  expect(await warnings()).toContain("small approves any value of: account.");
});
