import { connect } from "nats";
import { afterAll, expect, test } from "vitest";
import { sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack({ services: ["gateway", "intervention", "watchdog"] });
const { agent, operator } = stack;
const nats = await connect(stack.agentNats);
afterAll(() => nats.close());

const direct = async (verb, body) =>
  (await nats.request(`handraise.v1.direct.default.agent.${verb}`, body, { timeout: 20_000 })).json();

test.each([
  ["HTTP", async (body) => (await agent.post("/v1/interventions", body)).body],
  ["NATS", (body) => direct("request", body)],
])("over %s, a request is taken as other languages write it", async (_, ask) => {
  const { intervention } = await ask(`\uFEFF{"id": null, "question": "Pay?", "taskId": 2381, "sessionId": "",
    "priority": "HIGH", "expiresAt": "2130-01-01 10:00:00.000001+01:00",
    "operation": {"name": "pay", "arguments": {"memo": null}, "callId": null}}`);
  expect(intervention).toMatchObject({
    taskId: "2381",
    sessionId: null,
    priority: "high",
    expiresAt: "2130-01-01T09:00:00.000Z",
    operation: { arguments: { memo: null } },
  });
  const twice = await ask('{"question": "?", "operation": {"name": "pay", "arguments": {"to": "a", "to": "b"}}}');
  expect(twice.error.message).toContain('"operation.arguments.to" is repeated');
  expect((await ask('{"question": "?", "task_id": "a"}')).error.message).toContain('"taskId"');
});

test("every API takes them", async () => {
  await agent.ask({ id: "7", question: "?" });
  const answers = [
    await operator.decide("7", "LATER", { until: "2130-01-01 10:00:00 +0000 UTC", digest: null }),
    await operator.post("/openorca/interventions/resolve", { interventionId: 7, action: "Deny", actor: { id: null } }),
    await agent.post("/v1/interventions/7/ack", { claim: null }),
    await agent.put("/v1/tasks/t", { status: "RUNNING", title: null, progress: null, sessionId: 5 }),
    await agent.post("/internal/v1/events/default/task/t", { type: "ModelMessage", id: "", truncation: null }),
    await operator.post("/api/v1/tasks/t/fork", { afterSeq: null, agentRef: { name: "" }, prompt: null }),
    await agent.post("/v1/journals/j/claim", { holder: 1, leaseMs: 1000, create: true }),
    await agent.post("/v1/journals/j/write", { holder: 1, offset: 0, text: "", awaiting: null, release: null }),
    await agent.post("/v1/agents/agent/heartbeat", { event: null, instance: 4711, message: null }),
  ];
  expect(answers.filter(({ status }) => status >= 300)).toEqual([]);

  const prompt = { prompt_kind: "CONFIRM", "prompt/text": "?", resume_endpoint: "http://127.0.0.1:1/" };
  expect((await agent.post("/v1/interactions", prompt)).body.error.message).toContain('"prompt/kind"?');
});

test("no API takes a blank digest or claim for none", async () => {
  await agent.ask({ id: "blank", question: "?", operation: { name: "pay" } });
  const answers = [
    await operator.decide("blank", "approve", { digest: "" }),
    await operator.post("/openorca/interventions/resolve", { interventionId: "blank", action: "approve", digest: "" }),
  ];
  for (const { body } of answers) expect(body.error.message).toContain("digest: ");
  expect((await operator.get("/v1/interventions/blank")).body.intervention.status).toBe("pending");
  expect((await agent.post("/v1/interventions/blank/ack", { claim: "" })).body.error.message).toContain("claim: ");
});

test("a heartbeat over NATS takes them", async () => {
  const body = '{"event": "VOICE_WORKER_STARTED", "instance": 4712, "message": null}';
  await nats.jetstream().publish("handraise.v1.agent.default.plain.heartbeat", body);
  const events = async () => (await operator.get("/v1/worker-events?worker=plain")).body.events;
  await expect.poll(events).toMatchObject([{ event: "voice.worker.started", instance: "4712" }]);
});

test("an approval that Orka's worker asks for may have a numeric id and Go's zero time", async () => {
  const content = { approvalID: 17, action: "Pay?", expiresAt: "0001-01-01T00:00:00Z" };
  await agent.post("/internal/v1/events/default/task/go", { type: "ApprovalRequested", content });
  const { approvals } = (await operator.get("/api/v1/tasks/go/approvals")).body;
  expect(approvals).toMatchObject([{ id: "17", status: "pending" }]);
});

test("an empty filter is refused, since leaving it out would select everything", async () => {
  expect((await operator.get("/v1/interventions?task=")).status).toBe(400);
});
