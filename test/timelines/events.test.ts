import { connect as connectNats, createInbox, headers } from "nats";
import { describe, expect, onTestFinished, test } from "vitest";
import { api } from "../stack/api.ts";
import { sharedStack } from "../stack/vitest.ts";
import { oneTo, orka, seqs, types } from "./client.ts";

const stack = await sharedStack();
const { agent, operator } = stack;
const { emit, emitMany, events, sessionEvents, get, update, approvals, decide } = orka(stack);

async function plainNats() {
  const nats = await connectNats(stack.agentNats);
  onTestFinished(() => nats.close());
  const publish = (event, options?) =>
    nats.jetstream().publish("handraise.v1.agent.default.plain.event", JSON.stringify(event), options);
  async function answerTo(event) {
    const inbox = createInbox();
    const replies = nats.subscribe(inbox, { max: 1 });
    const sent = headers();
    sent.set("Handraise-Reply", inbox);
    await publish(event, { headers: sent });
    for await (const reply of replies) return reply.json<any>();
  }
  return { publish, answerTo };
}

describe("appending", () => {
  test("an event brings its task into being and is read back with its place", async () => {
    const content = { provider: "openai", usage: "x", prompt_tokens: 12 };
    const { status, body } = await emit("job 1/ü.*", { type: "ModelRequestCompleted", severity: "loud", content });
    expect([status, body.seq]).toEqual([201, 2]);
    const page = (await get("job 1/ü.*", "/events?after=1")).body;
    expect(page).toEqual({
      namespace: "default",
      streamType: "task",
      streamID: "job 1/ü.*",
      afterSeq: 1,
      latestSeq: 2,
      events: [
        {
          ...body,
          namespace: "default",
          streamType: "task",
          streamID: "job 1/ü.*",
          taskName: "job 1/ü.*",
          agentName: "agent",
          type: "ModelRequestCompleted",
          severity: "info",
          provider: "openai",
          inputTokens: 12,
          content,
        },
      ],
    });
  });

  test("the longest ids fit", async () => {
    const [task, sessionName] = ["😀".repeat(200), "😺".repeat(200)];
    expect((await emit(task, { sessionName, id: task })).status).toBe(201);
    expect(seqs(await sessionEvents(sessionName))).toEqual([1, 2]);
  });

  test("an id or an Idempotency-Key makes a retry harmless, also when the copies race", async () => {
    const copies = await Promise.all(oneTo(10).map(() => emit("retried", { id: "a" })));
    await emitMany("retried", 250);
    copies.push(await emit("retried", {}, { "idempotency-key": "a" }));
    expect(new Set(copies.map(({ body }) => JSON.stringify(body))).size).toBe(1);
    expect(seqs(await events("retried"))).toEqual(oneTo(252));
  });

  test("a worker's ids cannot use up those of the service or of another agent", async () => {
    await emit("squat");
    const [created] = await events("squat");
    await emit("squat", { id: created.id.replace("TaskCreated", "TaskFailed") });
    await emit("squat", { id: "same", agentName: "one" });
    await emit("squat", { id: "same", agentName: "two" });
    await update("squat", "failed");
    expect(types(await events("squat"))).toEqual(["TaskCreated", ...Array(4).fill("ModelMessage"), "TaskFailed"]);
  });

  test("a token that is tied to an agent writes under that name", async () => {
    const tied = api(stack.url, await stack.token({ name: "tied", role: "agent", agentId: "me" }));
    await orka({ agent: tied, operator }).emit("named", { agentName: "somebody else" });
    expect((await events("named")).at(-1).agentName).toBe("me");
  });

  test.each([
    "TaskSucceeded",
    "TaskFailed",
    "TaskCancelled",
    "ApprovalApproved",
    "ApprovalDeclined",
    "ApprovalExpired",
    "ApprovalCancelled",
  ])("no worker can write %s", async (type) => {
    expect((await emit("forged", { type })).body.error.code).toBe(403);
    expect((await (await plainNats()).answerTo({ type, taskName: "forged" })).error.code).toBe("forbidden");
    expect((await get("forged")).status).toBe(404);
  });

  test("bad input is refused by name", async () => {
    expect((await emit("bad", { type: "Nope" })).body.error).toEqual({
      code: 400,
      message: 'type: "Nope" is not an event type',
    });
    expect((await emit("bad", { sumary: "x" })).body.error.message).toContain("sumary");
    expect((await agent.post("/internal/v1/events/default/session/s", { type: "ModelMessage" })).status).toBe(400);
    expect((await operator.post("/internal/v1/events/default/task/t", { type: "ModelMessage" })).status).toBe(403);
    expect((await agent.get("/api/v1/tasks/retried/events")).status).toBe(403);
  });

  test("a value that cannot be made text is no fault of ours", async () => {
    const odd = { toString: 1 };
    expect((await emit("odd", { severity: odd, content: { action: odd } })).status).toBe(201);
    expect((await emit("odd", { type: "ApprovalRequested", content: { timeout: odd } })).status).toBe(400);
    expect((await stack.cli(["task", "trace", "odd"]).result()).stdout).toContain("└─ ModelMessage\n");
  });

  test("a plain NATS client's events keep their order, among its other commands and past a bad one", async () => {
    const { publish, answerTo } = await plainNats();
    const event = (n) => ({ type: n === 150 ? "Nope" : "ModelMessage", taskName: "ordered", summary: String(n) });
    await Promise.all(oneTo(300).map((n) => publish(event(n))));
    expect((await answerTo(event(301))).seq).toBe(301);
    const summaries = (await events("ordered")).slice(1).map(({ summary }) => Number(summary));
    expect(summaries).toEqual(oneTo(301).filter((n) => n !== 150));
  });

  test("long text is cut, and large events that wait together are all stored", async () => {
    const large = {
      summary: "😀".repeat(5000),
      contentText: "x".repeat(40_000),
      content: { id: "m", big: "y".repeat(70_000) },
    };
    await emitMany("large", 30, large);
    const stored = await events("large");
    expect(seqs(stored)).toEqual(oneTo(31));
    expect([[...stored[1].summary].length, stored[1].contentText.length]).toEqual([4096, 32_768]);
    expect(stored[1].content).toMatchObject({ id: "m", truncated: true });
    expect(stored[1].truncation).toEqual({
      summaryTruncated: true,
      summaryOriginalChars: 5000,
      contentTextTruncated: true,
      contentTextOriginalChars: 40_000,
      contentJsonTruncated: true,
      contentJsonOriginalBytes: JSON.stringify(large.content).length,
    });
  });
});

describe("reading", () => {
  test.each(["after=-1", "after=x", "after=1.5", "limit=0", "type=Nope"])("%s is 400", async (query) => {
    expect((await get("retried", `/events?${query}`)).body.error.code).toBe(400);
  });

  test("what is unknown, or in another namespace, is 404", async () => {
    for (const rest of ["", "/events", "/stream", "/trace", "/approvals"]) {
      expect((await get("retried", `${rest}?namespace=other`)).body.error.code).toBe(404);
    }
    expect((await operator.get("/api/v1/sessions/none/events")).status).toBe(404);
  });

  test("a task's stream completes after its terminal event, also for a client that comes later", async () => {
    await emit("ends");
    const live = await operator.stream("/api/v1/tasks/ends/stream");
    await expect.poll(() => live.events.length).toBe(2);
    await update("ends", "succeeded");
    const late = await operator.stream("/api/v1/tasks/ends/stream?after=1", { "last-event-id": "3" });
    const filtered = await operator.stream("/api/v1/tasks/ends/stream?type=ModelMessage");
    await Promise.all([live.ended, late.ended, filtered.ended]);
    const complete = { id: "3", event: "stream_complete", data: { lastSeq: 3, type: "TaskSucceeded" } };
    expect(live.events.map(({ id, event }) => `${id} ${event}`).slice(0, 3)).toEqual(
      oneTo(3).map((n) => `${n} execution_event`),
    );
    expect([live.events.slice(3), late.events, filtered.events.slice(1)]).toEqual([[complete], [complete], [complete]]);
  });

  test("a session counts the events of its tasks, and its stream outlives them", async () => {
    await emit("s-a");
    await emit("s-a", { sessionName: "room" });
    const stream = await operator.stream("/api/v1/sessions/room/stream");
    onTestFinished(stream.close);
    await update("s-b", "running", { sessionId: "room" });
    await update("s-a", "succeeded");
    await emit("s-b");
    const stored = await sessionEvents("room");
    expect(stored.map(({ seq, taskName, taskSeq }) => `${seq} ${taskName} ${taskSeq}`)).toEqual([
      "1 s-a 1",
      "2 s-a 2",
      "3 s-a 3",
      "4 s-b 1",
      "5 s-b 2",
      "6 s-a 4",
      "7 s-b 3",
    ]);
    expect(stored[6]).toMatchObject({ streamType: "session", streamID: "room", taskStreamID: "s-b" });
    await expect.poll(() => stream.events.map(({ data }) => data)).toEqual(stored);
    expect((await emit("s-b", { sessionName: "another" })).status).toBe(400);
  });

  test("tasks are listed newest first, in pages", async () => {
    for (const n of oneTo(7)) await agent.put(`/v1/tasks/t${n}?namespace=listed`, { status: "running" });
    await emitMany("noise", 1);
    const pages = [];
    for (let next = ""; next !== undefined; ) {
      const { body } = await operator.get(`/api/v1/tasks?namespace=listed&limit=3${next && `&continue=${next}`}`);
      pages.push(body.items.map(({ metadata }) => metadata.name).join(" "));
      next = body.metadata.continue;
    }
    expect(pages).toEqual(["t7 t6 t5", "t4 t3 t2", "t1"]);
  });

  test("a trace covers the whole timeline, whose pages start anywhere and filter by type", async () => {
    await emit("traced", { type: "ToolCallStarted", toolName: "search", toolCallID: "c1" });
    await emitMany("traced", 1100, { contentText: "x".repeat(100) });
    await emit("traced", { type: "ToolCallFailed", toolCallID: "c1", summary: "timeout" });
    await update("traced", "failed");
    const trace = (await get("traced", "/trace")).body;
    expect(seqs(trace.timeline)).toEqual(oneTo(1104));
    expect(trace).toMatchObject({
      task: { name: "traced", phase: "Failed", agentName: "agent", resultAvailable: false },
      latestSeq: 1104,
      toolCalls: [{ id: "c1", name: "search", status: "failed", startSeq: 2, endSeq: 1103, error: "timeout" }],
      terminalEvent: { type: "TaskFailed" },
    });

    const page = async (query) => seqs((await get("traced", `/events?${query}`)).body.events);
    expect(await page("")).toEqual(oneTo(100));
    expect(await page("limit=5000")).toEqual(oneTo(1000));
    for (const after of [99, 100, 101]) expect(await page(`after=${after}&limit=2`)).toEqual([after + 1, after + 2]);
    expect(await page("after=9999")).toEqual([]);
    expect(await page("type=ToolCallFailed&type=TaskCreated")).toEqual([1, 1103]);
  });
});

describe("approvals", () => {
  const request = (task, content = {}, rest = {}) =>
    emit(task, { type: "ApprovalRequested", toolCallID: "call_1", content: { action: "Refund", ...content }, ...rest });

  test("two tasks that both use the approval id call_1 stay apart", async () => {
    const content = { targetTool: "refund", targetArgsPreview: { cents: 4900 }, severity: "critical", own: 1 };
    const [first, second] = [await request("ap-1", content, { id: "e1" }), await request("ap-2")];
    expect((await request("ap-1", content)).body).toEqual(first.body);
    expect(await operator.read(first.body.interventionId)).toMatchObject({
      question: "Refund",
      priority: "urgent",
      operation: { name: "refund", arguments: { cents: 4900 }, callId: "call_1" },
    });

    const decided = await decide("ap-1", "call_1", "Approved", { reason: "fine" });
    expect(decided.body).toMatchObject({ id: "call_1", status: "approved", decisionSeq: 3, decisionActor: "operator" });
    expect((await decide("ap-1", "call_1", "approve")).body).toEqual(decided.body);
    expect((await decide("ap-1", "call_1", "decline")).status).toBe(409);
    expect(await approvals("ap-1")).toEqual([decided.body]);
    expect(await approvals("ap-2")).toMatchObject([{ id: "call_1", status: "pending" }]);
    expect((await agent.read(first.body.interventionId)).result).toMatchObject({
      gateId: "call_1",
      outcome: "approved",
    });
    expect((await decide("ap-1", second.body.interventionId, "approve")).status).toBe(404);
    expect((await events("ap-1")).slice(1)).toMatchObject([
      { id: "e1", type: "ApprovalRequested", content },
      { type: "ApprovalApproved", content: { approvalID: "call_1", reason: "fine" } },
    ]);
  });

  test("one asked by event is decided on /openorca", async () => {
    const { interventionId } = (await request("ap-orca")).body;
    const resolved = await operator.post("/openorca/interventions/resolve", { interventionId, action: "deny" });
    expect(resolved.status).toBe(200);
    expect(await approvals("ap-orca")).toMatchObject([{ id: "call_1", status: "declined" }]);
  });

  test("one asked natively is decided on /api/v1, and not by an agent", async () => {
    await agent.ask({
      id: "native:1",
      taskId: "ap-3",
      question: "Pay?",
      operation: { name: "pay", arguments: { n: 1 } },
    });
    expect(await approvals("ap-3")).toMatchObject([{ id: "native:1", action: "Pay?", targetArgsPreview: { n: 1 } }]);
    expect((await orka({ agent, operator: agent }).decide("ap-3", "native:1", "approve")).status).toBe(403);
    expect((await decide("ap-3", "native:1", "maybe")).status).toBe(400);
    expect((await decide("ap-3", "native:1", "DECLINE")).body.status).toBe("declined");
    expect((await agent.read("native:1")).result.outcome).toBe("denied");
  });

  test("an approval id holds only for what was shown", async () => {
    await request("ap-4", { targetTool: "pay", targetArgsPreview: { n: 1 }, targetArgsDigest: "a" });
    expect(
      (await request("ap-4", { targetTool: "pay", targetArgsPreview: { n: 2 }, targetArgsDigest: "a" })).status,
    ).toBe(409);
    expect(
      (await request("ap-4", { targetTool: "pay", targetArgsPreview: { n: 1 }, targetArgsDigest: "b" })).status,
    ).toBe(409);
    expect((await request("ap-4", { approvalID: "big", targetArgsPreview: "x".repeat(70_000) })).status).toBe(413);
  });

  test("an event cannot point a decision at another intervention", async () => {
    await agent.ask({ id: "victim", question: "Delete everything?" });
    await request("ap-5", { interventionId: "victim" });
    await decide("ap-5", "call_1", "approve");
    expect((await operator.read("victim")).status).toBe("pending");

    await agent.ask({ id: "twin", taskId: "ap-5", question: "Other?" });
    await request("ap-5", { approvalID: "twin" });
    expect((await decide("ap-5", "twin", "approve")).status).toBe(409);
  });

  test("a deadline or the task's end closes it, and a late decision is 409", async () => {
    expect((await request("ap-6", { timeout: "soon" })).body.error.message).toContain("content.timeout");
    await request("ap-6", { approvalID: "quick", timeout: "0.2s" });
    const { id } = (await emit("ap-6", { type: "ApprovalRequested" })).body;
    await expect.poll(async () => (await approvals("ap-6"))[0].status).toBe("expired");
    await update("ap-6", "succeeded");
    expect((await approvals("ap-6"))[1]).toMatchObject({ id, status: "cancelled" });
    for (const late of ["quick", id]) expect((await decide("ap-6", late, "approve")).body.error.code).toBe(409);
  });
});

test("the metrics count what happened, and name no task", async () => {
  const scrape = async () =>
    (await Promise.all(stack.replicas.map(async ({ url }) => (await api(url).get("/metrics")).body))).join("");
  await emit("measured", { type: "ModelRequestStarted", summary: `password=hunter2 ${"x".repeat(5000)}` });
  await emit("measured", { type: "ModelRequestFailed" });
  await get("measured", "/events");
  const stream = await operator.stream("/api/v1/tasks/measured/stream?after=1");
  onTestFinished(stream.close);
  const started = '{stream_type="task",event_type="ModelRequestStarted"} 1';
  await expect.poll(scrape).toContain('orka_execution_event_stream_connections_current{scope="task"} 1');
  const text = await scrape();
  for (const line of [
    `events_appended_total${started}`,
    `event_redactions_total${started}`,
    `event_truncations_total${started}`,
    'event_derived_latency_seconds_count{measurement="model_request",result="failure"} 1',
    'event_derived_failures_total{category="model_request",event_type="ModelRequestFailed"} 1',
    'event_list_requests_total{scope="task_api",result="success"}',
    'event_stream_reconnects_total{scope="task"}',
  ]) {
    expect(text).toContain(`orka_execution_${line}`);
  }
  expect(text.match(/^# TYPE orka_execution_/gm)).toHaveLength(12);
  expect(text).not.toContain("measured");
});
