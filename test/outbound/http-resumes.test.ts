import { STREAMS } from "@handraise/store";
import { expect, test } from "vitest";
import { each } from "../bench/measure.ts";
import { startUp } from "../stack/up.ts";
import { ownScope, ownStack, sharedStack } from "../stack/vitest.ts";
import { answers, hangs, RESUMES_ON, resets, SECRET, secretOf, startEndpoint, verified } from "./endpoint.ts";

const stack = await sharedStack({ env: { ...RESUMES_ON, HANDRAISE_WEBHOOK_TIMEOUT_MS: "2000" } });
const endpoint = await startEndpoint(stack);

async function approved({ agent, operator }, id, resume) {
  expect((await agent.ask({ id, question: "Go?", resume, resumePayload: { step: 3 } })).status).toBe(201);
  expect((await operator.decide(id, "approve")).status).toBe(200);
}
const delivered = ({ operator }, id) => expect.poll(async () => (await operator.read(id)).delivery).toBe("delivered");
const failing = ({ operator }, id, error) =>
  expect.poll(async () => (await operator.read(id)).deliveryError).toMatch(error);
const outbox = async () => (await stack.bus.connection.jsm.streams.info(STREAMS.outbox.name)).state;

test("without an HTTP resume or a notifier, the outbox is not written, and only push waits on it", async () => {
  await approved(stack, "plain", undefined);
  await stack.agent.ack("plain");
  expect(await outbox()).toMatchObject({ last_seq: 0 });
  const consumers = await stack.bus.connection.jsm.consumers.list(STREAMS.outbox.name).next();
  expect(consumers.filter(({ name }) => !name.includes("push"))).toEqual([]);
});

test("the resume is posted once, signed and with its trace, and a 2xx acknowledges it", async () => {
  const traceparent = `00-${"1".repeat(32)}-${"2".repeat(16)}-01`;
  const request = {
    id: "ok",
    agentId: "ok",
    question: "Go?",
    resume: endpoint.resume("/ok?key=1"),
    resumePayload: "é",
  };
  await stack.agent.post("/v1/interventions", request, { traceparent });
  await stack.operator.decide("ok", "approve");
  await delivered(stack, "ok");

  const [call, ...more] = endpoint.got("/ok?key=1");
  expect(verified(call)).toEqual((await stack.agent.read("ok")).result);
  expect(call.headers.traceparent).toContain("1".repeat(32));
  expect(more).toEqual([]);
  await expect.poll(() => stack.storedResumes("ok")).toEqual([]);
});

test("an endpoint that is down, slow, failing or redirecting gets the same resume after a crash of everything", async () => {
  const troubles = [
    ["down", resets, /could not be reached \(ECONNRESET\)/],
    ["slow", hangs, /did not answer within 2 s/],
    ["failing", answers(500), /answered 500/],
    ["moved", answers(307, { location: `${endpoint.url}/elsewhere` }), /Redirects are not followed/],
  ];
  for (const [id, behaviour] of troubles) {
    endpoint.on(`/${id}`, behaviour);
    await approved(stack, id, endpoint.resume(`/${id}`));
  }
  for (const [id, , error] of troubles) await failing(stack, id, error);
  expect(JSON.stringify(await stack.operator.read("down"))).not.toContain(endpoint.url);

  const [service] = stack.all("intervention");
  await Promise.all([service.kill(), stack.nodes[0].process.kill()]);
  for (const [id] of troubles) endpoint.on(`/${id}`, answers(200));
  await stack.nodes[0].start();
  await service.start();

  for (const [id] of troubles) {
    await delivered(stack, id);
    const calls = endpoint.got(`/${id}`);
    expect(calls.length).toBeGreaterThan(1);
    expect(new Set(calls.map(({ headers, text }) => headers["webhook-id"] + text)).size).toBe(1);
    expect(verified(calls.at(-1)).interventionId).toBe(id);
    expect((await stack.operator.read(id)).deliveryError).toBeUndefined();
  }
  expect(endpoint.got("/elsewhere")).toEqual([]);
});

test("Retry-After is honoured", async () => {
  endpoint.on("/busy", (response) => {
    endpoint.on("/busy", answers(204));
    response.writeHead(429, { "retry-after": "3" }).end();
  });
  await approved(stack, "busy", endpoint.resume("/busy"));
  await delivered(stack, "busy");
  const [first, second] = endpoint.got("/busy");
  expect(second.at - first.at).toBeGreaterThanOrEqual(3000);
});

test("the status is degraded until the agent acknowledges by itself, which ends the retries", async () => {
  endpoint.on("/never", answers(503));
  await approved(stack, "never", endpoint.resume("/never"));
  await failing(stack, "never", /503/);
  const status = async () => (await stack.operator.get("/openorca/snapshot")).body.meta.connectionStatus;
  await expect.poll(status).toBe("degraded");
  await stack.agent.ack("never");
  await expect.poll(status).toBe("connected");
  await expect.poll(async () => (await outbox()).messages).toBe(0);
});

test("a decision whose replica died right after the commit is still posted", async () => {
  await stack.agent.ask({ id: "cut", question: "Go?", resume: endpoint.resume("/cut") });
  await stack.bus.interventions.update("default.cut", (record) => ({
    record: { ...record, status: "cancelled", resolvedAt: record.createdAt, delivery: "pending" },
  }));
  await delivered(stack, "cut");
  expect(verified(endpoint.got("/cut")[0]).outcome).toBe("cancelled");
});

test("a healthy endpoint is served while 2,000 others hang, and another replica takes those over", async () => {
  const own = await ownStack({ env: { ...RESUMES_ON, HANDRAISE_WEBHOOK_TIMEOUT_MS: "60000" } });
  let hanging = true;
  const others = await startEndpoint(own, (response) => hanging || response.end());
  await each(2000, 64, (n) => own.agent.ask({ question: "Go?", ttlMs: 1, resume: others.resume(`/${n}`) }));
  await expect.poll(() => new Set(others.all.map(({ path }) => path)).size, { timeout: 90_000 }).toBe(2000);

  await approved(own, "healthy", endpoint.resume("/healthy"));
  await delivered(own, "healthy");
  const live = await own.bus.interventions.live();
  await live.caughtUp();
  expect([...live.undelivered.values()].filter(({ deliveryError }) => !deliveryError)).toHaveLength(2000);

  await own.serve("intervention");
  await own.all("intervention")[0].kill();
  hanging = false;
  await expect.poll(() => live.undelivered.size, { timeout: 90_000 }).toBe(0);
});

test("the allow list is checked when asked, and again when dialled", async () => {
  const other = await startEndpoint(stack);
  const own = await ownStack({ services: ["gateway"], env: { HANDRAISE_WEBHOOK_SECRET: SECRET } });
  let service;
  const allow = async (list) => {
    await service?.kill("SIGTERM");
    service = await own.serve("intervention", { HANDRAISE_RESUME_ALLOW: list });
  };
  const ask = (id, url) => own.agent.ask({ id, question: "Go?", resume: { via: "http", url } });
  const refusal = { status: 400, body: { error: { message: expect.stringContaining("HANDRAISE_RESUME_ALLOW") } } };
  const byName = `http://localhost:${endpoint.port}/named`;

  await allow("");
  expect(await ask("refused", endpoint.url)).toMatchObject(refusal);

  await allow(`127.0.0.1:${endpoint.port}`);
  expect(await ask("refused", other.url)).toMatchObject(refusal);
  expect(await own.operator.read("refused")).toBeUndefined();
  expect((await ask("literal", `${endpoint.url}/literal`)).status).toBe(201);
  expect((await ask("named", byName)).status).toBe(201);

  await allow(`localhost:${endpoint.port}=public`);
  expect(await ask("refused", byName)).toMatchObject(refusal);
  for (const id of ["literal", "named"]) await own.operator.decide(id, "approve");
  await failing(own, "literal", /not allowed/);
  await failing(own, "named", /none of its addresses/);
  expect([...endpoint.got("/literal"), ...endpoint.got("/named"), ...other.all]).toEqual([]);

  await allow("loopback");
  for (const id of ["literal", "named"]) await delivered(own, id);
});

test("a receiver with a secret of its own can sign for no other, and the rest keep the shared one", async () => {
  const own = await ownStack({ services: ["gateway"] });
  const secrets = { "/a": secretOf("b"), "/b": secretOf("c"), "/notify": secretOf("d") };
  const env = {
    HANDRAISE_RESUME_ALLOW: "loopback",
    HANDRAISE_NOTIFY_WEBHOOK_URL: `${endpoint.url}/notify`,
    HANDRAISE_WEBHOOK_RECEIVERS: Object.entries(secrets)
      .map(([path, secret]) => `${endpoint.url}${path}=${secret}`)
      .join(),
  };
  const sharing = await own.serve("intervention", { ...env, HANDRAISE_WEBHOOK_SECRET: SECRET });
  for (const id of ["a", "b", "unlisted"]) await approved(own, id, endpoint.resume(`/${id}`));

  const all = { ...secrets, "/unlisted": SECRET };
  for (const [path, secret] of Object.entries(all)) {
    await expect.poll(() => endpoint.got(path)).not.toEqual([]);
    const [call] = endpoint.got(path);
    expect(verified(call, secret)).toBeDefined();
    for (const other of Object.values(all).filter((other) => other !== secret)) {
      expect(() => verified(call, other)).toThrow("No matching signature");
    }
  }

  await own.agent.ask({ id: "waiting", question: "Go?", resume: endpoint.resume("/waiting") });
  await sharing.kill("SIGTERM");
  await own.serve("intervention", env);
  const refused = await own.agent.ask({ question: "Go?", resume: endpoint.resume("/unlisted") });
  expect(refused.body.error.message).toContain("no secret in HANDRAISE_WEBHOOK_RECEIVERS");
  await own.operator.decide("waiting", "approve");
  await failing(own, "waiting", /no secret/);
  expect(endpoint.got("/waiting")).toEqual([]);
});

test("under up, the secret is rotated while a resume waits, and stays rotated", async () => {
  const scope = ownScope();
  const first = await startUp(scope);
  const [old, fresh] = [first.connection.webhookSecret, secretOf("b")];
  endpoint.on("/rotate", answers(500));
  await approved(first, "rotate", endpoint.resume("/rotate"));
  await failing(first, "rotate", /500/);
  expect(verified(endpoint.got("/rotate")[0], old).outcome).toBe("approved");
  await first.process.kill("SIGTERM");

  endpoint.on("/rotate", answers(204));
  const both = await startUp(scope, { place: first.place, env: { HANDRAISE_WEBHOOK_SECRET: `${fresh}, ${old}` } });
  await delivered(both, "rotate");
  for (const secret of [old, fresh]) expect(verified(endpoint.got("/rotate").at(-1), secret).outcome).toBe("approved");
  await both.process.kill("SIGTERM");

  const after = await startUp(scope, { place: first.place });
  expect(after.connection.webhookSecret).toBe(fresh);
  await approved(after, "rotated", endpoint.resume("/rotated"));
  await delivered(after, "rotated");
  expect(verified(endpoint.got("/rotated")[0], fresh).outcome).toBe("approved");
  expect(() => verified(endpoint.got("/rotated")[0], old)).toThrow("No matching signature");
});

test.each([
  [{ HANDRAISE_WEBHOOK_SECRET: "" }, "HANDRAISE_RESUME_ALLOW needs HANDRAISE_WEBHOOK_SECRET"],
  [{ HANDRAISE_WEBHOOK_SECRET: "hunter2" }, "HANDRAISE_WEBHOOK_SECRET is wrong"],
  [{ HANDRAISE_RESUME_ALLOW: "loopback, 127.0.0.0/88" }, "entry 2"],
])("the service does not start with %o", async (env, message) => {
  const run = stack.handraise(["serve", "intervention", "--port", "0"], { env: { ...stack.env, ...env } });
  expect(await run.result()).toMatchObject({ code: 3, stderr: expect.stringContaining(message) });
  expect(run.output).not.toContain("hunter2");
});
