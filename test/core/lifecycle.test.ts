import { expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { freePort } from "../stack/processes.ts";
import { ownScope, ownStack } from "../stack/vitest.ts";

const statusOf = async (url, path) => (await api(url).get(path)).status;

test("without NATS a service is alive but not ready, and it recovers by itself", async () => {
  const stack = await ownStack();
  const readiness = () => Promise.all(stack.replicas.map(({ url }) => statusOf(url, "/readyz")));
  await stack.nodes[0].process.kill();
  await expect.poll(readiness).toEqual([503, 503]);
  expect(await statusOf(stack.url, "/healthz")).toBe(200);
  const refused = await stack.agent.ask({ question: "Now?" });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);

  await stack.nodes[0].start();
  await expect.poll(readiness).toEqual([200, 200]);
  await expect.poll(async () => (await stack.agent.ask({ id: "back", question: "Now?" })).status).toBeLessThan(202);
  expect(await stack.operator.open()).toHaveLength(1);
});

test("a service that starts before NATS answers its probes, and stops cleanly", async () => {
  const port = await freePort();
  const env = { NATS_URL: `nats://127.0.0.1:${await freePort()}` };
  const service = ownScope().handraise(["serve", "gateway", "--port", String(port)], { env });
  await service.printed(/listening/);
  const statuses = await Promise.all(
    ["/healthz", "/readyz", "/v1/events"].map((path) => statusOf(`http://127.0.0.1:${port}`, path)),
  );
  expect(statuses).toEqual([200, 503, 503]);
  expect(await service.kill("SIGTERM")).toBe(0);
});

test("with the intervention service down, commands are queued or refused from the store, and applied later", async () => {
  const stack = await ownStack();
  const [service] = stack.all("intervention");
  await stack.agent.ask({ id: "open", question: "?" });
  await stack.agent.ask({ id: "denied", question: "?" });
  await stack.operator.decide("denied", "deny");
  expect(await service.kill("SIGTERM")).toBe(0);

  const answers = [
    await stack.agent.ask({ id: "new", question: "?" }),
    await stack.operator.decide("open", "approve"),
    await stack.operator.decide("open", "approve", { answer: "what for?" }),
    await stack.operator.decide("denied", "approve"),
    await stack.operator.decide("denied", "deny"),
    await stack.operator.decide("unknown", "approve"),
  ];
  expect(answers.map(({ status }) => status)).toEqual([202, 202, 422, 409, 200, 404]);

  await service.start();
  expect((await stack.agent.read("open", 50)).status).toBe("approved");
  const metric = async (name) =>
    Number(new RegExp(`^${name} (.+)`, "m").exec((await api(service.url).get("/metrics")).body)?.[1]);
  await expect.poll(() => metric("handraise_interventions_open")).toBe(1);
  await expect.poll(() => metric("handraise_resumes_undelivered")).toBe(2);
  await expect.poll(() => metric('handraise_time_to_decision_seconds_count{outcome="approved"}')).toBe(1);
  expect(await metric("handraise_oldest_open_age_seconds")).toBeGreaterThan(0);
});

test("SIGTERM answers the long polls in hand and exits with 0", async () => {
  const stack = await ownStack();
  await stack.agent.ask({ id: "held", question: "?" });
  const waiting = stack.agent.read("held", 55);
  await expect.poll(async () => (await api(stack.url).get("/metrics")).body).toContain("handraise_held_connections 1");
  expect(await stack.all("gateway")[0].kill("SIGTERM")).toBe(0);
  expect((await waiting).status).toBe("pending");
});

test("a final record is dropped after its retention, and an open one never", async () => {
  const stack = await ownStack({
    env: { HANDRAISE_RETENTION_DAYS: String(2 / 86_400), HANDRAISE_DEDUP_WINDOW_MS: "500" },
  });
  await stack.agent.ask({ id: "open", question: "?" });
  await stack.agent.ask({ id: "done", question: "?" });
  await stack.operator.decide("done", "approve");
  await expect.poll(() => stack.operator.read("done")).toBeUndefined();
  await expect.poll(() => stack.storedResumes()).toEqual([]);
  expect((await stack.operator.read("open")).status).toBe("pending");
  expect((await stack.agent.ask({ id: "done", question: "Anew?" })).status).toBe(201);
});

test.each([
  [{}, "NATS_URL must be set"],
  [{ NATS_URL: "nats://127.0.0.1:1", HANDRAISE_REPLICAS: "three" }, "HANDRAISE_REPLICAS is wrong"],
])("the settings %j stop a service with %j", async (env, words) => {
  const { code, stderr } = await ownScope().handraise(["serve", "intervention"], { env }).result();
  expect([code, stderr]).toEqual([3, expect.stringContaining(words)]);
});

test("a queued decision outlasts any backlog that holds its request", async () => {
  const stack = await ownStack();
  const { js, jsm } = stack.bus.connection;
  await jsm.consumers.pause("HANDRAISE_REQUESTS", "intervention", new Date(Date.now() + 3_600_000));
  await js.publish("handraise.v1.agent.default.agent.request", '{"id":"behind","question":"?"}');
  await js.publish("handraise.v1.operator.default.decide", '{"id":"behind","action":"deny"}');
  const redelivered = async () => (await jsm.consumers.info("HANDRAISE_DECISIONS", "intervention")).num_redelivered;
  await expect.poll(redelivered).toBe(1);

  await jsm.consumers.resume("HANDRAISE_REQUESTS", "intervention");
  await expect.poll(async () => (await stack.operator.read("behind"))?.status).toBe("denied");
});
