import { commands } from "@handraise/contracts";
import { newCommand } from "@handraise/store";
import { expect, test } from "vitest";
import { each } from "../bench/measure.ts";
import { api } from "../stack/api.ts";
import { sharedStack } from "../stack/vitest.ts";
import { dashboard } from "./client.ts";

const PAGE = "http://127.0.0.1:5173";
const stack = await sharedStack({ env: { HANDRAISE_OPENORCA_ORIGINS: `${PAGE}/` } });

/** Each test has a namespace, and so a board, of its own. */
async function within(namespace) {
  const token = (role) => stack.token({ name: `${role} of ${namespace}`, role, namespace });
  const [agent, operator] = [api(stack.url, await token("agent")), api(stack.url, await token("operator"))];
  return { agent, operator, orca: dashboard(stack.url, operator.token, namespace) };
}
const statuses = (list) => Object.fromEntries(list.map(({ id, status }) => [id, status]));
const story = (events) =>
  events.flatMap(({ type, task }) => (type.startsWith("intervention.") ? type : (task?.status ?? [])));

test("a first snapshot has what was asked before anybody looked, and nothing internal", async () => {
  const { agent, operator, orca } = await within("first");
  await agent.put("/v1/tasks/job", { status: "running", title: "Refunds", progress: 40, agentId: "planner" });
  await agent.ask({ id: "old", agentId: "planner", question: "Earlier?" });
  await operator.decide("old", "deny", { reason: "no photo" });
  await agent.ask({
    ...{ id: "a", agentId: "planner", agentName: "Planner", taskId: "job", question: "Refund?", context: "Broken." },
    ...{ operation: { name: "refund", arguments: { cents: 49, apiKey: "hidden-1" } }, resumePayload: "hidden-2" },
  });

  const snapshot = await orca.snapshot();
  expect(snapshot).toMatchObject({
    meta: { runtime: "livekit-agents", connectionStatus: "connected" },
    interventions: [
      {
        id: "a",
        question: "Refund?",
        context: 'refund {"cents":49,"apiKey":"[REDACTED]"} · Hidden as [REDACTED]: 8 characters in apiKey. · Broken.',
      },
    ],
    agents: [{ id: "planner", name: "Planner", status: "intervention_required", currentTaskId: "job" }],
    tasks: [{ id: "job", title: "Refunds", progress: 40, status: "waiting_approval" }],
    actionLog: [
      {
        description: "Denied by operator of first: Earlier?",
        details: "no photo",
        outcome: "failure",
        requiresApproval: false,
      },
    ],
    fleetHealth: { totalAgents: 1, interventionsRequired: 1, tasksInProgress: 0, overallHealth: "healthy" },
  });
  expect(JSON.stringify(snapshot)).not.toMatch(/hidden-|resume|revision|private/);
  expect((await (await within("another")).orca.snapshot()).interventions).toEqual([]);
});

test("an agent and its task wait until their last question ends, and each decision is logged once", async () => {
  const { agent, operator, orca } = await within("two");
  const { frames, events, page } = await orca.watch();
  for (const id of ["a", "b"]) await agent.ask({ id, agentId: "bot", taskId: "job", question: `${id}?` });
  await expect.poll(() => page().interventions.length).toBe(2);

  const actor = { type: "human", name: "OpenOrca operator" };
  expect((await orca.resolve("b", "approve", { actor })).body.repeated).toBe(false);
  expect((await operator.read("b")).decision.by).toEqual({ id: "operator of two", claim: actor });
  await expect.poll(() => page().interventions.length).toBe(1);
  expect(page()).toMatchObject({ agents: [{ interventionReason: "a?" }], tasks: [{ status: "waiting_approval" }] });

  await orca.resolve("a", "deny");
  await agent.ack("a");
  expect((await orca.resolve("a", "deny")).body.repeated).toBe(true);
  expect((await orca.resolve("a", "approve")).status).toBe(409);
  await expect.poll(page).toMatchObject({ agents: [{ status: "active" }], tasks: [{ status: "in_progress" }] });

  await agent.put("/v1/tasks/job", { status: "succeeded" });
  await expect
    .poll(page)
    .toMatchObject({ agents: [{ status: "idle", tasksCompleted: 1 }], fleetHealth: { tasksCompletedToday: 1 } });
  expect(page().actionLog.map(({ outcome }) => outcome)).toEqual(["failure", "success"]);
  expect(events().flatMap(({ resolution }) => resolution ?? [])).toEqual(["approve", "deny"]);
  expect(frames.filter(({ event }) => event)).toEqual([]);
});

test("later keeps the card, with a fresh timestamp", async () => {
  const { agent, orca } = await within("later");
  await agent.ask({ id: "a", question: "Now?", context: "Why." });
  const { events, page } = await orca.watch();
  await orca.resolve("a", "later");
  await expect.poll(() => page().interventions[0].context).toBe("Was deferred by operator of later · Why.");
  expect(page().interventions[0].timestamp > events()[0].snapshot.interventions[0].timestamp).toBe(true);
  expect(story(events())).toEqual(["intervention.created"]);
});

test("an approval short of its quorum keeps the card, and says who has approved", async () => {
  const { agent, orca } = await within("quorum");
  await agent.ask({ id: "a", question: "Wire it?", quorum: 2 });
  await orca.resolve("a", "approve");
  expect((await orca.snapshot()).interventions[0].context).toBe("Needs more approvals; so far operator of quorum");
});

test("a stale card leaves after its task's last update, and a denied one before it", async () => {
  const { agent, orca } = await within("order");
  for (let round = 0; round < 5; round++) {
    await agent.ask({ id: `stale ${round}`, taskId: `stale${round}`, question: "?" });
    await agent.ask({ id: `denied ${round}`, taskId: `denied${round}`, question: "?", onDeny: "fail" });
    const { events } = await orca.watch();
    const about = (kind) =>
      story(events().filter((event) => (event.task?.id ?? event.interventionId)?.startsWith(kind)));

    await agent.put(`/v1/tasks/stale${round}`, { status: "failed" });
    await orca.resolve(`denied ${round}`, "deny");
    await expect.poll(() => about("denied").at(-1)).toBe("failed");
    await expect.poll(() => about("stale").at(-1)).toBe("intervention.resolved");
    expect([about("stale")[0], about("denied")[0]]).toEqual(["failed", "intervention.resolved"]);
  }
  const late = await orca.resolve("stale 0", "approve");
  expect([late.status, late.body.error.code]).toEqual([410, "stale"]);
});

test("a browser gets a refusal as a sentence, and a choice says where to answer it", async () => {
  const { agent, orca } = await within("choice");
  await agent.ask({ id: "a", question: "Which?", kind: "choice", choices: ["x", { value: 2, label: "Two" }] });
  expect((await orca.snapshot()).interventions[0]).toMatchObject({
    options: ["x", "Two"],
    type: "clarification",
    context: "Answer this in the handraise inbox",
  });
  const { status, body, headers } = await orca.resolve("a", "approve", {}, { origin: PAGE });
  expect([status, headers.get("content-type")]).toEqual([422, "text/plain; charset=utf-8"]);
  expect(body).toMatch(/^The answer must be one of .*inbox.*handraise approve --answer/);
});

test("a form's defaults cannot be approved from a card, which does not show them", async () => {
  const { agent, orca } = await within("form");
  const constraints = { properties: { n: { type: "number", default: 1 } } };
  await agent.ask({ id: "a", question: "How many?", kind: "form", constraints });
  expect((await orca.snapshot()).interventions[0].context).toBe("Answer this in the handraise inbox");
  expect((await orca.resolve("a", "approve")).status).toBe(422);
});

test("only operators get in, and only the allowed origin can read answers and refusals", async () => {
  const allowed = async (method, path, origin) => {
    const { status, headers } = await api(stack.url).call(method, `/openorca/${path}`, undefined, { origin });
    return [status, headers.get("access-control-allow-origin")];
  };
  const token = `?access_token=${stack.operatorToken}`;
  expect(await allowed("OPTIONS", "interventions/resolve", PAGE)).toEqual([204, PAGE]);
  expect(await allowed("GET", "snapshot", PAGE)).toEqual([401, PAGE]);
  expect(await allowed("GET", `snapshot?access_token=${stack.agentToken}`, PAGE)).toEqual([403, PAGE]);
  expect(await allowed("GET", `runtime${token}`, "http://127.0.0.1:5174")).toEqual([200, null]);
  expect((await dashboard(stack.url, stack.agentToken).resolve("a", "approve")).status).toBe(403);

  const stream = await stack.operator.stream("/openorca/events", { origin: PAGE });
  stream.close();
  expect(stream.headers.get("access-control-allow-origin")).toBe(PAGE);
  expect((await stack.operator.get("/openorca/runtime-info")).body.supports.sse).toBe(true);
  expect(stack.all("gateway")[0].process.output).not.toContain(stack.operatorToken);

  const env = { ...stack.env, HANDRAISE_OPENORCA_ORIGINS: "ops.example.com/orca" };
  const refused = await stack.handraise(["serve", "gateway", "--port", "0"], { env }).result();
  expect(refused.stderr).toMatch(/HANDRAISE_OPENORCA_ORIGINS is wrong: expected origins/);
});

test("the status is degraded for as long as a resume cannot be delivered", async () => {
  const { agent, orca } = await within("degraded");
  const { page } = await orca.watch();
  const origin = { namespace: "degraded", caller: { role: "service", name: "test" } };
  const report = (id, delivery) =>
    stack.bus.commands.send(newCommand(commands.delivery, origin, { id, delivery, error: "down" }));
  for (const [id, end] of [
    ["a", () => agent.ack("a")],
    ["b", () => report("b", "undeliverable")],
  ]) {
    await agent.ask({ id, question: "?" });
    await orca.resolve(id, "approve");
    await report(id, "pending");
    await expect
      .poll(page)
      .toMatchObject({ meta: { connectionStatus: "degraded" }, fleetHealth: { overallHealth: "degraded" } });
    await end();
    await expect.poll(() => page().meta.connectionStatus).toBe("connected");
  }
  expect(page().actionLog[0]).toMatchObject({ description: "The outcome did not reach the agent: ?", details: "down" });
});

test("clients that join during a burst end up with what a snapshot shows, as does a new gateway", async () => {
  const { agent, operator, orca } = await within("burst");
  const work = async (n) => {
    await agent.ask({
      id: `q${n}`,
      agentId: `bot${n % 5}`,
      taskId: `t${n}`,
      sessionId: `s${n % 3}`,
      question: `${n}?`,
    });
    if (n % 4 === 1) await orca.resolve(`q${n}`, "approve");
    if (n % 4 === 2) await agent.put(`/v1/tasks/t${n}`, { status: "succeeded" });
    if (n % 4 === 3) await orca.resolve(`q${n}`, "later");
    return n % 8 === 0 ? orca.watch() : [];
  };
  const clients = (await Promise.all(Array.from({ length: 40 }, (_, n) => work(n)))).flat();
  const byId = (list) => Object.fromEntries(list.map((each) => [each.id, each]));
  const shown = ({ meta: _meta, fleetHealth, actionLog, ...lists }) => [
    fleetHealth,
    actionLog.length,
    Object.values(lists).map(byId),
  ];

  const snapshot = await orca.snapshot();
  expect(snapshot.fleetHealth).toMatchObject({
    interventionsRequired: 20,
    tasksInProgress: 10,
    tasksCompletedToday: 10,
    swarmsActive: 3,
  });
  for (const { page } of clients) await expect.poll(() => shown(page())).toEqual(shown(snapshot));

  const second = await stack.serve("gateway");
  const fresh = await dashboard(second.url, operator.token, "burst").snapshot();
  expect([fresh.fleetHealth, statuses(fresh.tasks), byId(fresh.interventions)]).toEqual([
    snapshot.fleetHealth,
    statuses(snapshot.tasks),
    byId(snapshot.interventions),
  ]);
  await second.kill();
});

test("a task that had dropped off the board comes back, with its title, when a question waits on it", async () => {
  const { agent, orca } = await within("crowd");
  const run = (id, title) => agent.put(`/v1/tasks/${id}`, { status: "running", title });
  await run("quiet", "Quiet one");
  await each(1000, 20, (n) => run(`t${n}`, "Busy"));
  const quiet = async () => (await orca.snapshot()).tasks.find(({ id }) => id === "quiet");
  expect(await quiet()).toBeUndefined();
  await agent.ask({ id: "a", taskId: "quiet", question: "?" });
  expect(await quiet()).toMatchObject({ title: "Quiet one", status: "waiting_approval" });
});

test("a decision that waits for the intervention service shows as degraded until it is applied", async () => {
  const { agent, orca } = await within("queued");
  await agent.ask({ id: "a", question: "?" });
  const { page } = await orca.watch();
  const [service] = stack.all("intervention");
  await service.kill();
  expect((await orca.resolve("a", "approve")).status).toBe(202);
  await expect.poll(() => page().meta.connectionStatus).toBe("degraded");
  await service.start();
  await expect.poll(page).toMatchObject({ meta: { connectionStatus: "connected" }, interventions: [] });
});
