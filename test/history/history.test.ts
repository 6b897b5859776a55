import { join } from "node:path";
import { HOLD, STREAMS } from "@handraise/store";
import { expect, test } from "vitest";
import { layCable } from "../chaos/cluster/cable.ts";
import { api } from "../stack/api.ts";
import { HOW_TO_GET_THE_RELEASE, releasedBuild } from "../stack/released.ts";
import { missing, ownStack, sharedStack } from "../stack/vitest.ts";
import { empty } from "../stored-format/dump.ts";
import { acknowledged, asked, BUCKET, decided, EAGER, expireMarkers, inBucket, plant } from "./ended.ts";

const stack = await sharedStack({ env: { ...EAGER, HANDRAISE_UNDELIVERED_HELD: "2" } });
const { agent, operator } = stack;
const release = releasedBuild();

const idsIn = ({ body }) => body.interventions.map(({ id }) => id);
const movedOut = (id, { bus } = stack) => expect.poll(() => inBucket(bus), { timeout: 60_000 }).not.toContain(id);

async function finish(id, request = {}, decision = {}, { agent, operator } = stack) {
  await agent.ask({ id, question: "Go?", ...request });
  await operator.decide(id, "approve", decision);
  await agent.ack(id);
}

async function listAll(operator, query) {
  const ids = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await operator.get(`/v1/interventions?${query}&cursor=${cursor}`);
    ids.push(...idsIn(page));
    cursor = page.body.next;
  }
  return ids;
}

test("a repeated request or decision finds its record in history, behind a marker and without one", async () => {
  await finish("once");
  await movedOut("once");

  for (const _marker of ["there", "gone"]) {
    expect(await agent.ask({ id: "once", question: "Go?" })).toMatchObject({
      status: 200,
      body: { intervention: { status: "approved" } },
    });
    expect((await operator.decide("once", "approve")).body.repeated).toBe(true);
    expect((await operator.decide("once", "deny")).status).toBe(409);
    await expireMarkers(stack.bus);
    await stack.all("intervention")[0].kill();
    await stack.all("intervention")[0].start();
  }
  expect(await inBucket(stack.bus)).not.toContain("once");
  await expect.poll(() => stack.storedResumes()).toEqual([]);
});

test("an approval in history is redeemed once, and is listed once with its report", async () => {
  await finish("late", { operation: { name: "late" } });
  const { digest } = (await agent.read("late")).operation;
  const send = async (verb, body) => {
    await movedOut("late");
    await expireMarkers(stack.bus);
    return (await agent.post(`/v1/interventions/late/${verb}`, body)).status;
  };
  expect(await send("redeem", { digest, key: "first" })).toBe(200);
  expect(await send("redeem", { digest, key: "second" })).toBe(409);
  expect(await send("report", { status: "succeeded" })).toBe(200);
  await movedOut("late");
  const { interventions } = (await operator.get("/v1/interventions?operation=late")).body;
  expect(interventions).toMatchObject([{ execution: { status: "succeeded" } }]);
});

test("words find a question on every surface, but not by what only its agent may see", async () => {
  const secret = "sk-ant-api03-abcdefghijklmnopqrstuvwxyz";
  await finish(
    "café",
    { question: "Refund the Café Zéro?", kind: "text_input", resumePayload: "aardvark" },
    { answer: secret },
  );
  await agent.ask({ id: "open café", question: "Call the cafe zero?" });
  await movedOut("café");

  expect(await listAll(operator, "q=ZERO+cafe")).toEqual(["café", "open café"]);
  expect(await listAll(operator, "q=zero&status=open")).toEqual(["open café"]);
  for (const hidden of ["aardvark", secret]) expect(await listAll(operator, `q=${hidden}`)).toEqual([]);
  const listed = await stack.cli(["list", "--search", "refund zero", "-o", "json"]).result();
  expect(JSON.parse(listed.stdout).interventions).toMatchObject([{ id: "café" }]);
  expect(JSON.parse((await stack.cli(["export", "--search", "zero"]).result()).stdout).id).toBe("café");
});

test("a stream that resumes is sent what has moved to history meanwhile, in order", async () => {
  const first = await operator.stream("/v1/events");
  await agent.ask({ id: "seen", question: "Go?" });
  await expect.poll(() => first.events).toHaveLength(1);
  first.close();
  await finish("moved");
  await agent.ask({ id: "waits", question: "Go?" });
  await finish("moved too");
  await movedOut("moved too");

  const again = await operator.stream("/v1/events", { "last-event-id": first.events[0].id });
  await agent.ask({ id: "news", question: "Go?" });
  await expect
    .poll(() => again.events.map(({ data }) => data.intervention.id))
    .toEqual(["moved", "waits", "moved too", "news"]);
  again.close();
});

test("resumes that nobody acknowledges leave the bucket, and their agent still gets each until it does", async () => {
  const ids = ["u1", "u2", "u3", "u4", "u5"];
  const resumes = async (cursor = 0) => (await agent.get(`/v1/resumes?agent=deaf&cursor=${cursor}`)).body;
  const waiting = async () => (await resumes()).resumes.map(({ interventionId }) => interventionId);
  expect(await waiting()).toEqual([]);
  for (const id of ids) {
    await agent.ask({ id, agentId: "deaf", question: "Go?" });
    await operator.decide(id, "deny");
  }
  await movedOut("u3");

  expect(await waiting()).toEqual(ids);
  expect((await resumes((await resumes()).next)).resumes).toEqual([]);
  await agent.ack("u2");
  expect(await waiting()).toEqual(["u1", "u3", "u4", "u5"]);
  await movedOut("u2");
  expect(await listAll(operator, "agent=deaf")).toEqual(["u1", "u3", "u4", "u5", "u2"]);
  expect(await stack.storedResumes("deaf")).toHaveLength(4);
});

test("a gateway that was cut off while a question ended and moved does not go on showing it as open", async () => {
  const cable = await layCable(stack, stack.nodes[0].port);
  const far = await stack.serve("gateway", { NATS_URL: cable.url });
  const viewer = api(far.url, stack.operatorToken);
  await agent.ask({ id: "ghost", agentId: "ghost", question: "Go?" });
  expect(await listAll(viewer, "status=open&agent=ghost")).toEqual(["ghost"]);
  const stream = await viewer.stream("/v1/events");

  cable.cut();
  await finish("ghost", { agentId: "ghost" });
  await movedOut("ghost");
  await expireMarkers(stack.bus);
  cable.mend(true);

  await expect.poll(() => stream.events.at(-1)?.data.intervention).toMatchObject({ id: "ghost", status: "approved" });
  expect((await viewer.get("/v1/namespaces")).body).toEqual((await operator.get("/v1/namespaces")).body);
  stream.close();
  await far.kill();
});

test("history is dropped after the retention, and its ids are free again", async () => {
  const own = await ownStack({
    env: { ...EAGER, HANDRAISE_RETENTION_DAYS: String(8 / 86_400), HANDRAISE_DEDUP_WINDOW_MS: "1000" },
  });
  await finish("brief", {}, {}, own);
  await expect.poll(() => own.bus.interventions.history.get("default.brief")).toBeDefined();

  await expect
    .poll(async () => (await own.bus.connection.jsm.streams.info(STREAMS.history.name)).state.messages, {
      timeout: 30_000,
    })
    .toBe(0);
  expect((await own.agent.ask({ id: "brief", question: "Again?" })).status).toBe(201);
  expect(await listAll(own.operator, "")).toEqual(["brief"]);
});

test("a backup holds records where they are, and its restore has each once", async () => {
  const own = await ownStack({ env: EAGER });
  await finish("before", {}, {}, own);
  await movedOut("before", own);
  const file = join(own.tempDir(), "backup");
  expect(await own.handraise(["backup", file], { env: own.env }).result()).toMatchObject({ code: 0 });

  await finish("during", {}, {}, own);
  await expect
    .poll(async () => (await own.bus.interventions.history.get("default.during"))?.record.delivery)
    .toBe("delivered");
  expect(await own.bus.interventions.archive.step(await own.bus.interventions.stream.lastSeq(), 1)).toBe("blocked");
  expect(await inBucket(own.bus)).toEqual(["during"]);
  await own.bus.connection.jsm.consumers.delete(BUCKET, HOLD);
  await movedOut("during", own);

  for (const replica of own.replicas) await replica.kill();
  await empty(own.bus);
  expect(await own.handraise(["restore", file], { env: own.env }).result()).toMatchObject({ code: 0 });
  await Promise.all(own.replicas.map((replica) => replica.start()));
  await finish("after", {}, {}, own);
  await movedOut("after", own);
  expect(await listAll(own.operator, "")).toEqual(["before", "after"]);
});

test.skipIf(missing(release, HOW_TO_GET_THE_RELEASE))(
  "a released store moves to history once no released replica runs, and loses nothing to kills on the way",
  async () => {
    const own = await ownStack({ services: [], singleLogin: true, env: EAGER });
    const { bus } = own;
    await empty(bus);
    const bin = join(release, "dist/handraise.js");
    const old = await Promise.all(["gateway", "intervention"].map((name) => own.serve(name, {}, bin)));
    for (const role of ["agent", "operator"]) await bus.tokens.create({ name: role, role }, own[`${role}Token`]);
    await finish("released", { taskId: "job" }, {}, own);
    await own.agent.ask({ id: "open", question: "Go?" });
    const template = await bus.interventions.read("default.released");
    const copies = Array.from({ length: 4000 }, (_, n) => ({ ...template, id: `copy${n}`, taskId: null }));
    await bus.connection.jsm.streams.update(BUCKET, { allow_atomic: true });
    await plant(bus, copies);
    await bus.connection.jsm.streams.update(BUCKET, { allow_atomic: false });
    const expected = ["released", "open", ...copies.map(({ id }) => id)];

    const upgraded = await own.serve("intervention");
    await expect
      .poll(() => upgraded.process.output, { timeout: 30_000 })
      .toContain("A replica of an earlier release is still running");
    expect(await inBucket(bus)).toEqual(expected);
    await upgraded.kill();
    for (const replica of old) await replica.kill();

    const copied = async () => (await bus.interventions.history.head())?.through ?? 0;
    for (const victim of [upgraded, own.nodes[0].process]) {
      const before = await copied();
      await upgraded.start();
      await expect.poll(copied, { interval: 5, timeout: 60_000 }).toBeGreaterThan(before);
      await victim.kill();
    }
    await upgraded.kill();
    await own.nodes[0].start();
    await expect.poll(() => inBucket(bus)).toContain("copy3999");

    const [gateway] = await Promise.all([own.serve("gateway"), own.serve("intervention"), own.serve("intervention")]);
    const operator = api(gateway.url, own.operatorToken);
    expect(await listAll(operator, "limit=1000")).toEqual(expected);
    await expect.poll(() => inBucket(bus), { timeout: 90_000, interval: 500 }).toEqual(["open"]);
    expect(await listAll(operator, "limit=1000&order=desc")).toEqual(expected.toReversed());
    expect((await operator.decide("open", "deny")).status).toBe(200);
  },
);

test("old markers are dropped together, and never a record or a newer marker", async () => {
  const { bus } = await ownStack({ services: [] });
  const { interventions } = bus;
  const moveOut = async (...ids) => {
    await plant(
      bus,
      ids.map((id) => acknowledged(decided(asked({ id })))),
    );
    const entries = [];
    for await (const entry of interventions.scan()) if (ids.includes(entry.record.id)) entries.push(entry);
    return interventions.moveOut(entries);
  };
  const leftAfterDropping = async (before) => {
    await interventions.dropMarkers(before);
    const left = [];
    for await (const { subject } of interventions.stream.scan(">", 1)) left.push(subject.split(".").at(-1));
    return left;
  };
  const first = await moveOut("a", "b", "c");
  await moveOut("d", "e");
  await plant(bus, [asked({ id: "open" })]);
  const last = await moveOut("f", "g");

  expect(await leftAfterDropping(first)).toEqual(["c", "d", "e", "open", "f", "g"]);
  expect(await leftAfterDropping(last)).toEqual(["open", "f", "g"]);
  expect(await leftAfterDropping(last)).toEqual(["open", "f", "g"]);
});

test("a search through much history gives a page at a time", async () => {
  const own = await ownStack({ services: ["gateway"] });
  const context = "x ".repeat(50_000);
  const [needle, hay] = [asked({ id: "needle" }), asked({ id: "hay" })].map((each) => acknowledged(decided(each)));
  await plant(own.bus, [needle]);
  for (let n = 0; n < 250; n += 10)
    await plant(
      own.bus,
      Array.from({ length: 10 }, (_, m) => ({ ...hay, context, id: `hay${n + m}` })),
    );
  const { interventions } = own.bus;
  for (const upTo = await interventions.stream.lastSeq(); (await interventions.archive.step(upTo, 1)) === "moved"; );

  const { body } = await own.operator.get("/v1/interventions?q=needle&order=desc");
  expect(body).toEqual({ interventions: [], next: expect.any(String) });
  expect(await listAll(own.operator, "q=needle&order=desc")).toEqual(["needle"]);
});
