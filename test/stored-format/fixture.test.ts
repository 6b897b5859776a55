import { readFileSync } from "node:fs";
import { join } from "node:path";
import { instant } from "@handraise/contracts";
import { BUCKETS, STREAMS } from "@handraise/store";
import { describe, expect, test } from "vitest";
import { addBridge } from "../livekit/bridged.ts";
import { RESUMES_ON, startEndpoint, verified } from "../outbound/endpoint.ts";
import { api } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { ROOT } from "../stack/processes.ts";
import { missing, ownStack, sharedStack } from "../stack/vitest.ts";
import { BACKUP_FILE, empty, FAKE, linesOf, load, STORE_FILE } from "./dump.ts";
import { advanceTurn } from "./turn.ts";

const TEN_YEARS_MS = 3653 * 86_400_000;
const TOPOLOGY = [
  ...Object.values(STREAMS).map(({ name }) => name),
  ...Object.values(BUCKETS).map((name) => `KV_${name}`),
];

const text = readFileSync(STORE_FILE, "utf8");
const messages = linesOf(text).filter(({ subject }) => subject);

describe("the fixture", () => {
  test("has a value in every stream and bucket", () => {
    const filled = messages.map(({ stream }) => stream);
    const laterBuckets = [BUCKETS.standing, BUCKETS.budgets, BUCKETS.changes, BUCKETS.subscribers].map(
      (name) => `KV_${name}`,
    );
    const later = [STREAMS.history.name, ...laterBuckets];
    expect(TOPOLOGY.filter((name) => !filled.includes(name))).toEqual(later);
  });

  test("and its page name the same streams and buckets", () => {
    const page = readFileSync(join(ROOT, "docs/reference/store.md"), "utf8");
    expect(TOPOLOGY.filter((name) => !page.includes(`| \`${name.replace("KV_", "")}\` |`))).toEqual([]);
  });

  test("has `v` in every value, but for the bodies that clients send and receive", () => {
    const { requests, decisions, heartbeats, resumes } = STREAMS;
    const unmarked = messages.filter(({ value }) => value.v !== 1).map(({ stream }) => stream);
    expect(new Set(unmarked)).toEqual(new Set([requests, decisions, heartbeats, resumes].map(({ name }) => name)));
  });

  test("holds no real key, and no path or address of the machine that made it", () => {
    const { keys } = messages.find(({ stream }) => stream === `KV_${BUCKETS.signingKeys}`).value;
    expect(keys.map(({ secret }) => Buffer.from(secret, "base64url").toString())).toEqual([FAKE.signingSeed]);
    expect(text.match(/\/(tmp|var|home|root|Users)\/|127\.0\.0\.1|localhost/g)).toBeNull();
  });
});

describe("a store of format 1, opened ten years after it was written", async () => {
  const stack = await sharedStack({ services: [], singleLogin: true });
  const endpoint = await startEndpoint(stack);
  const aged = text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => instant(Date.parse(time) - TEN_YEARS_MS));
  await load(stack.bus, aged.replaceAll(FAKE.endpoint, endpoint.url));
  await Promise.all([
    stack.serve("gateway"),
    stack.serve("intervention", { ...RESUMES_ON, HANDRAISE_NOTIFY_WEBHOOK_URL: `${endpoint.url}/notify` }),
    stack.serve("watchdog"),
  ]);
  Object.assign(stack, { agentToken: FAKE.agentToken, operatorToken: FAKE.operatorToken });
  const { agent, operator } = stack;
  const get = async (path) => (await operator.get(path)).body;
  const posted = (path) => endpoint.got(path).map((received) => verified(received));

  test("has an open question that can be decided", async () => {
    const { digest } = (await operator.read("open")).operation;
    expect((await operator.decide("open", "approve", { digest })).status).toBe(200);
    expect((await agent.read("open")).result).toMatchObject({ outcome: "approved", resumePayload: { step: 3 } });
  });

  test("has each final status, which stands, with one resume each until it is acknowledged", async () => {
    const outcomes = ["approved", "denied", "expired", "orphaned", "cancelled"];
    const { resumes } = (await agent.get("/v1/resumes")).body;
    const stored = await stack.storedResumes();
    for (const id of outcomes) {
      const resume = resumes.find(({ interventionId }) => interventionId === id);
      expect(resume.outcome).toBe(id);
      expect(stored.filter(({ interventionId }) => interventionId === id)).toEqual([resume]);
    }
    expect((await agent.read("approved")).result.operation.patch).toEqual({ cents: 100 });
    expect((await operator.decide("denied", "approve")).body.error.code).toBe("decision_conflict");
    expect(await agent.read("delivered")).toMatchObject({ delivery: "delivered", result: { answer: "yes" } });
    expect([...resumes, ...stored].map(({ interventionId }) => interventionId)).not.toContain("delivered");
  });

  test("fires the timer that has come due, and keeps the others", async () => {
    await expect.poll(() => operator.read("overdue")).toMatchObject({ status: "expired" });
    expect(await operator.read("deferred")).toMatchObject({ status: "deferred", deferredUntil: expect.any(String) });
  });

  test("applies what was queued", async () => {
    await expect.poll(() => operator.read("queued-by-gateway")).toMatchObject({ status: "pending" });
    await expect.poll(() => operator.read("queued-by-agent")).toMatchObject({ status: "pending" });
    await expect.poll(() => operator.read("größe: 1.5")).toMatchObject({ decision: { answer: "M" } });
  });

  test("counts the approval that a quorum had, and applies its policy", async () => {
    const second = api(stack.url, await stack.token({ name: "second", role: "operator" }));
    expect((await second.decide("quorum", "approve")).body.intervention.status).toBe("approved");
    expect((await agent.read("quorum")).result.approvedBy).toEqual([{ id: "operator" }, { id: "second" }]);
    const asked = await agent.ask({ question: "Again?", operation: { name: "wire_more" } });
    expect(asked.body.intervention.review.quorum).toBe(2);
  });

  test("knows its tokens and its signed-in browser", async () => {
    expect((await api(stack.url, FAKE.revokedToken).get("/v1/interventions")).status).toBe(401);
    const standing = await api(stack.url).get("/auth/sign-in", { cookie: `handraise=${FAKE.cookie}` });
    expect(standing.body.operator.person).toEqual({ id: "operator" });
  });

  test("goes on with a task's timeline and its session's, and hands out its fork", async () => {
    const before = (await get("/api/v1/tasks/job/events")).events;
    const repeat = await agent.post("/v1/tasks/job/events", { id: "ToolCallStarted", type: "ToolCallStarted" });
    expect(repeat.body.seq).toBe(before.find(({ type }) => type === "ToolCallStarted").seq);
    expect((await agent.post("/v1/tasks/job/events", { type: "ModelMessage" })).body.seq).toBe(before.length + 1);
    const session = (await get("/api/v1/sessions/chat/events")).events.filter(({ taskName }) => taskName === "job");
    expect(session.map(({ type }) => type)).toEqual([...before.map(({ type }) => type), "ModelMessage"]);
    expect((await get("/api/v1/tasks/job/trace")).toolCalls).toMatchObject([{ id: "call-1", name: "find" }]);
    expect((await agent.put("/v1/tasks/ended", { status: "running" })).body.error.code).toBe("task_ended");
    const { assignment } = (await agent.post("/v1/assignments/claim", { holder: "me" })).body;
    expect(assignment).toMatchObject({ taskId: "fork", prompt: "Try again.", forkContext: { sourceTask: "job" } });
  });

  test("resumes a turn from its journal, without repeating a step", async () => {
    const [review] = (await agent.get("/v1/reviews?agent=gated")).body.reviews;
    await operator.decide(review.interruptId, "approve");
    expect(await advanceTurn(stack)).toMatchObject({ status: "completed", value: "16500 sent", ran: ["send"] });
  });

  test("answers an interaction", async () => {
    const [interaction] = (await get("/v1/interactions/pending?execution=execution-1")).interactions;
    await operator.decide(interaction["interaction/id"], "approve");
    await expect.poll(() => posted("/interaction")[0]).toMatchObject({ original_input: { item: 7 } });
  });

  test("delivers its outbox, and does not announce again what it had announced", async () => {
    await expect.poll(() => operator.read("undelivered")).toMatchObject({ delivery: "delivered" });
    expect(posted("/busy")[0]).toMatchObject({ interventionId: "undelivered", outcome: "approved" });
    const announced = () => JSON.stringify(posted("/notify"));
    await expect.poll(announced).toContain("Has anybody heard?");
    const sweeper = () => stack.bus.connection.jsm.consumers.info(`KV_${BUCKETS.interventions}`, "effects");
    await expect.poll(sweeper).toMatchObject({ num_pending: 0, num_ack_pending: 0 });
    expect(announced()).not.toContain("Is this denied?");
  });

  test("has its voice worker, with its events and its queued report", async () => {
    expect((await get("/v1/workers/voice")).worker).toMatchObject({ heals: [{ outcome: "success" }] });
    const events = async () => (await get("/v1/worker-events?hours=1000000")).events.map(({ event }) => event);
    await expect.poll(events).toEqual(expect.arrayContaining(["voice.worker.heal.success", "voice.worker.error"]));
  });

  test("publishes its signing key", async () => {
    const { keys } = messages.find(({ stream }) => stream === `KV_${BUCKETS.signingKeys}`).value;
    expect(await get("/.well-known/jwks.json")).toEqual({ keys: [keys[0].public] });
  });

  test.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT))("has a room that a bridge finds ended", async () => {
    const { room } = await operator.read("in-room");
    expect(room.state).toBe("live");
    await addBridge(stack);
    await expect.poll(() => operator.read("in-room")).toMatchObject({ status: "orphaned" });
    await expect
      .poll(() => stack.bus.rooms.read(room.sid))
      .toMatchObject({ endedAt: expect.any(String), participants: [{ identity: "agent" }, { identity: "caller" }] });
  });
});

test("a backup of format 1 is restored, and its open question can be decided", async () => {
  const stack = await ownStack({ services: [] });
  await empty(stack.bus);
  expect(await stack.handraise(["restore", BACKUP_FILE], { env: stack.env }).result()).toMatchObject({ code: 0 });
  await Promise.all([stack.serve("gateway"), stack.serve("intervention")]);
  expect((await api(stack.url, FAKE.operatorToken).decide("open", "deny")).status).toBe(200);
  expect((await api(stack.url, FAKE.agentToken).read("open")).result).toMatchObject({ resumePayload: { step: 3 } });
});

test("a consumer that was stored with other settings takes the service's, and keeps its position", async () => {
  const stack = await ownStack();
  const { consumers } = stack.bus.connection.jsm;
  const stream = `KV_${BUCKETS.interventions}`;
  const sweeper = () => consumers.info(stream, "effects");
  await stack.agent.ask({ question: "Go?" });
  await expect.poll(sweeper).toMatchObject({ ack_floor: { consumer_seq: 1 } });
  await Promise.all(stack.replicas.map((replica) => replica.kill()));
  const { config, ack_floor } = await sweeper();
  await consumers.update(stream, "effects", { max_ack_pending: 7, ack_wait: 1e9 });

  await stack.serve("intervention");
  expect(await sweeper()).toMatchObject({ config, ack_floor: { stream_seq: ack_floor.stream_seq } });
});
