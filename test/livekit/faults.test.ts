import { connect } from "@handraise/sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { each } from "../bench/measure.ts";
import { api as gatewayApi } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { startUp } from "../stack/up.ts";
import { missing, ownScope, sharedStack } from "../stack/vitest.ts";
import { relayApi } from "./api-relay.ts";
import { addBridge, into, metric, packetsAbout } from "./bridged.ts";

describe.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT))("a bridge with no webhooks", async () => {
  if (!(await findLiveKit())) return test("outlives faults");
  const stack = await sharedStack({ env: { HANDRAISE_LIVEKIT_ALLOW: "agent=*, support=call-*, sales/*=out-*" } });
  const { agent, operator } = stack;
  const env = { HANDRAISE_LIVEKIT_GRACE_MS: "2000" };
  const { lk, bridge, cable, settings } = await addBridge(stack, { cabled: true, env });
  const { Approvals } = await import("../../libs/sdk/src/entries/livekit.ts");

  const read = (id) => () => operator.read(id);
  const connection = async () => (await operator.get("/openorca/snapshot")).body.meta.connectionStatus;
  const taskStatus = (id) => async () => (await stack.bus.tasks.read(`default.${id}`)).status;
  const approvalsIn = async (room, checkEveryMs) => {
    const sdk = await connect({ agentId: "agent", url: stack.url, token: stack.agentToken });
    onTestFinished(() => sdk.close());
    return new Approvals(sdk, room, { checkEveryMs });
  };

  test("a room that ends orphans its questions, after their task's ending, and a decision gets 410", async () => {
    await lk.join("ends", "agent");
    await agent.ask({ id: "ends", taskId: "ends", question: "Go?", resume: into("ends") });
    const { events, close } = await operator.stream("/openorca/events");
    onTestFinished(close);
    await lk.rooms.deleteRoom("ends");

    await expect
      .poll(read("ends"))
      .toMatchObject({ status: "orphaned", reason: "The room has ended.", room: { state: "ended" } });
    expect((await operator.decide("ends", "approve")).status).toBe(410);
    const place = (matches) => events.findIndex(({ data }) => matches(data));
    const resolved = () => place(({ type }) => type === "intervention.resolved");
    await expect.poll(resolved).toBeGreaterThan(0);
    expect(place(({ task }) => task?.id === "ends" && task.status === "failed")).toSatisfy(
      (at) => at > 0 && at < resolved(),
    );
    await expect
      .poll(async () => (await stack.timeline("ends")).map(({ type }) => type))
      .toEqual(["TaskCreated", "ApprovalRequested", "ApprovalCancelled", "TaskFailed"]);
    expect(await connection()).toBe("connected");
  });

  test("a request that names a room that is gone is orphaned at once", async () => {
    const { body } = await agent.ask({ id: "gone", taskId: "gone", question: "Go?", resume: into("no such room") });
    expect(body.intervention).toMatchObject({ status: "orphaned", delivery: "undeliverable" });
    expect((await operator.decide("gone", "approve")).status).toBe(410);
    await expect.poll(taskStatus("gone")).toBe("failed");
  });

  test("an agent may name only the rooms that it is given, and learns nothing of the others", async () => {
    await Promise.all([lk.join("private", "agent"), lk.join("call-1", "agent")]);
    const as = async (agentId, namespace = "default") => {
      const own = gatewayApi(
        stack.url,
        await stack.token({ name: `${namespace} ${agentId}`, role: "agent", agentId, namespace }),
      );
      return (room) => own.ask({ question: "Go?", resume: into(room) });
    };
    const [support, coder, seller] = [await as("support"), await as("coder"), await as("support", "sales")];
    const answers = await Promise.all([
      support("call-1"),
      seller("out-1"),
      support("private"),
      coder("call-1"),
      seller("call-1"),
    ]);
    expect(answers.map(({ status }) => status)).toEqual([201, 201, 403, 403, 403]);
    expect((await support("no such room")).body).toEqual(answers[2].body);

    const overNats = await connect({ agentId: "coder", nats: stack.agentNats });
    onTestFinished(() => overNats.close());
    await expect(overNats.request({ question: "Go?", resume: into("call-1") })).rejects.toThrow(
      "HANDRAISE_LIVEKIT_ALLOW",
    );
  });

  test("on a dashboard an agent is active no longer than its room, even if it left a task running", async () => {
    await lk.join("brief", "bot", { kind: "agent" });
    await agent.put("/v1/tasks/left-running", { status: "running", agentId: "bot", sessionId: "brief" });
    const shown = async () => (await operator.get("/openorca/snapshot")).body.agents.find(({ id }) => id === "bot");
    await expect.poll(shown).toMatchObject({ status: "active", currentAction: "Call in brief" });
    await lk.rooms.deleteRoom("brief");
    await expect.poll(shown).toMatchObject({ status: "offline", currentTaskId: null });
    await agent.put("/v1/tasks/left-running", { status: "running", title: "Writing the summary" });
    await expect.poll(shown).toMatchObject({ status: "active", currentTaskId: "left-running" });
  });

  test("one bridge lists the rooms for all, less often after a 429, and another takes over when it dies", async () => {
    await bridge.kill();
    const relays = [await relayApi(stack, lk.port), await relayApi(stack, lk.port)];
    const bridges = await Promise.all(
      relays.map(({ url }) => stack.serve("livekit-bridge", { ...settings, LIVEKIT_URL: url })),
    );
    onTestFinished(() => Promise.all(bridges.map((each) => each.kill())).then(() => bridge.start()));
    const listings = (relay) => relay.calls("ListRooms").filter(({ text }) => !JSON.parse(text).names?.length);
    const nextListings = async (count) => {
      const before = relays.map((relay) => listings(relay).length);
      const added = () => relays.map((relay, index) => listings(relay).slice(before[index]));
      await expect.poll(() => added().flat().length).toBeGreaterThanOrEqual(count);
      return added();
    };
    // Each lists at its start, before it has heard of the other.
    await nextListings(4);
    const steady = await nextListings(4);
    const idle = steady.findIndex((each) => each.length === 0);
    expect(idle).not.toBe(-1);

    relays[1 - idle].answer = () => ({ status: 429, body: { code: "resource_exhausted", msg: "too many requests" } });
    const [, second, third] = (await nextListings(3))[1 - idle];
    expect(third.at - second.at).toBeGreaterThan(450);
    await bridges[1 - idle].kill("SIGTERM");
    await expect.poll(() => stack.bus.bridge.current()).toMatchObject({ error: null });
  });

  test("an agent that leaves has a grace period, after which only what was taken over stays open", async () => {
    const [bot] = await Promise.all([lk.join("grace", "old"), lk.join("grace", "new")]);
    for (const id of ["taken", "left"]) await agent.ask({ id, question: "Go?", resume: into("grace", "old") });
    await bot.disconnect();
    const leftAt = Date.now();
    await agent.ask({ id: "taken", question: "Go?", resume: into("grace", "new") });

    await expect.poll(read("left")).toMatchObject({ status: "orphaned", room: { state: "agent_gone" } });
    expect(Date.parse((await operator.read("left")).resolvedAt) - leftAt).toBeGreaterThan(1500);
    expect(await operator.read("taken")).toMatchObject({ status: "pending", room: { state: "live" } });
  });

  test("with LiveKit unreachable a decision stands, the status is degraded, and both recover", async () => {
    const bot = await lk.join("outage", "agent");
    const answer = (await approvalsIn(bot, 3_600_000)).ask({ id: "outage", question: "Go?" });
    await expect.poll(read("outage")).toBeDefined();
    cable.cut();
    expect((await agent.ask({ id: "meanwhile", question: "And this?", resume: into("outage") })).status).toBe(201);
    expect((await operator.decide("outage", "approve")).status).toBe(200);

    await expect.poll(connection).toBe("degraded");
    await expect.poll(() => stack.bus.bridge.current()).toMatchObject({ error: "LiveKit cannot be reached." });
    expect(await operator.read("outage")).toMatchObject({
      delivery: "pending",
      deliveryError: "LiveKit cannot be reached.",
    });
    expect((await stack.bus.rooms.read(await bot.getSid())).endedAt).toBeNull();

    cable.mend();
    expect((await answer).outcome).toBe("approved");
    await expect.poll(connection).toBe("connected");
    await expect.poll(() => stack.bus.bridge.current()).toMatchObject({ error: null });
    await expect.poll(read("meanwhile")).toMatchObject({ status: "pending", room: { sid: await bot.getSid() } });
  });

  test("with every bridge down a question is taken, and the SDK gets its answer from the API", async () => {
    const bot = await lk.join("alone", "agent");
    await bridge.kill();
    onTestFinished(() => bridge.start());
    const answer = (await approvalsIn(bot, 100)).ask({ id: "alone", question: "Go?" });
    await expect.poll(read("alone")).toBeDefined();
    await operator.decide("alone", "approve");
    expect((await answer).outcome).toBe("approved");
    expect(packetsAbout(bot, "alone")).toEqual([]);
  });

  test("listings that miss a room once end nothing, a rate limit is named, and no resume is left waiting", async () => {
    const api = await relayApi(stack, lk.port, 50);
    await bridge.kill();
    const limits = { HANDRAISE_LIVEKIT_AT_ONCE: "1", HANDRAISE_LIVEKIT_RECONCILE_ROOMS: "1" };
    const relayed = await stack.serve("livekit-bridge", { ...settings, ...limits, LIVEKIT_URL: api.url });
    onTestFinished(() => relayed.kill().then(() => bridge.start()));
    const bot = await lk.join("missed", "agent");
    const ids = Array.from({ length: 20 }, (_, index) => `missed-${index}`);
    const missOnce = async (byName: boolean) => {
      let missed = false;
      api.answer = (method, { names = [] }) => {
        if (missed || method !== "ListRooms" || names.includes("missed") !== byName) return undefined;
        missed = true;
        return { status: 200, body: { rooms: [] } };
      };
      await expect.poll(() => missed).toBe(true);
    };

    await Promise.all([missOnce(true), agent.ask({ id: ids[0], question: "Go?", resume: into("missed") })]);
    await missOnce(false);
    await each(ids.length, 8, (index) => agent.ask({ id: ids[index], question: "Go?", resume: into("missed") }));
    // One at a time, they do not all get their first attempt within a second. The rest are left to the retries.
    await Promise.all([missOnce(true), ...ids.map((id) => operator.decide(id, "approve"))]);
    for (const id of ids) await expect.poll(() => packetsAbout(bot, id)).not.toEqual([]);
    for (const id of ids)
      expect((await agent.ack(id)).body.intervention).toMatchObject({ status: "approved", room: { state: "live" } });

    api.answer = () => ({ status: 429, body: { code: "resource_exhausted", msg: "too many requests" } });
    await expect.poll(async () => (await stack.bus.bridge.current()).error).toContain("limiting the rate");
  });

  test("up runs the bridge only with LIVEKIT_URL, and otherwise says so and refuses a LiveKit resume", async () => {
    const scope = ownScope();
    const bot = await lk.join("up", "agent");
    const on = await startUp(scope, { env: lk.env });
    await on.agent.ask({ id: "up", question: "Go?", resume: into("up") });
    await on.operator.decide("up", "approve");
    await expect.poll(() => packetsAbout(bot, "up")).not.toEqual([]);
    expect((await on.agent.post("/livekit/webhook", {})).status).toBe(401);
    await on.process.kill("SIGTERM");

    const off = await startUp(scope, { place: on.place });
    expect(off.process.stdout).toContain("The LiveKit bridge is off.");
    const { status, body } = await off.agent.ask({ question: "Go?", resume: into("up") });
    expect([status, body.error.message]).toEqual([400, expect.stringContaining("The LiveKit bridge is off.")]);
  });

  test("one of two bridges is killed during 200 deliveries, and every agent acts once", async () => {
    // To list so many rooms four times a second would be most of the work.
    const calm = { ...settings, HANDRAISE_LIVEKIT_RECONCILE_MS: "5000" };
    await bridge.kill();
    const [doomed, other] = await Promise.all([1, 2].map(() => stack.serve("livekit-bridge", calm)));
    onTestFinished(() => other.kill().then(() => bridge.start()));
    const rooms = await Promise.all(Array.from({ length: 8 }, (_, index) => lk.join(`many-${index}`, "agent")));
    const lines = await Promise.all(rooms.map((room) => approvalsIn(room, 3_600_000)));
    const ids = Array.from({ length: 200 }, (_, index) => `many-${index}`);
    const acted = [];
    const acting = ids.map(async (id, index) => {
      const { interventionId, outcome } = await lines[index % lines.length].ask({ id, question: "Go?" });
      acted.push(`${interventionId} ${outcome}`);
    });
    for (const id of ids) await expect.poll(read(id)).toBeDefined();

    await each(200, 8, async (index) => {
      if (index === 80) {
        await expect.poll(() => metric(doomed, 'handraise_livekit_packets_total{attempt="first"}')).toBeGreaterThan(0);
        // Stopped first, so that it dies holding deliveries.
        doomed.process.child.kill("SIGSTOP");
      }
      if (index === 140) await doomed.kill();
      expect((await operator.decide(ids[index], "approve")).status).toBe(200);
    });
    await Promise.all(acting);
    expect(acted.sort()).toEqual(ids.map((id) => `${id} approved`).sort());
    for (const id of ids) expect((await operator.read(id)).delivery).toBe("delivered");
  });
});

test("a bridge with a wrong or missing setting names it", async () => {
  const env = { NATS_URL: "nats://127.0.0.1:1", LIVEKIT_URL: "localhost:7880", LIVEKIT_API_KEY: "key" };
  const { code, stderr } = await ownScope().handraise(["serve", "livekit-bridge"], { env }).result();
  expect(code).toBe(3);
  expect(stderr).toMatch(/LIVEKIT_URL is wrong: .*ws:\/\/.* LIVEKIT_API_SECRET must be set/);
});
