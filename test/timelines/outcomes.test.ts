import { connect } from "@handraise/sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { RESUMES_ON, startEndpoint, verified } from "../outbound/endpoint.ts";
import { api } from "../stack/api.ts";
import { sharedStack } from "../stack/vitest.ts";
import { orka } from "./client.ts";

const stack = await sharedStack({ env: RESUMES_ON });
const { agent, operator } = stack;
const { update, get, decide, fork } = orka(stack);
const WAYS = { HTTP: { url: stack.url, token: stack.agentToken }, NATS: { nats: stack.agentNats } };

async function sdkOver(way, more = {}) {
  const sdk = await connect({ agentId: "agent", ...WAYS[way], ...more });
  onTestFinished(() => sdk.close());
  return sdk;
}

describe("a task's result", () => {
  const resultFor = (client, task) => client.get(`/api/v1/tasks/${task}/result`);

  test.each(["HTTP", "NATS"])(
    "goes with the ending over %s, whole to its agent and redacted to operators",
    async (way) => {
      const result = { refund: "re_1", password: "hunter2" };
      await (await sdkOver(way)).task(way).run((task) => {
        task.result = result;
      });
      expect((await resultFor(agent, way)).body).toEqual({ result: JSON.stringify(result) });
      expect((await resultFor(operator, way)).body).toEqual({ result: '{"refund":"re_1","password":"[REDACTED]"}' });
      const views = await Promise.all([get(way), get(way, "/trace"), operator.get("/openorca/snapshot")]);
      expect([views[0].body.status.resultRef, views[1].body.task.resultAvailable]).toEqual([{ available: true }, true]);
      expect(JSON.stringify(views)).not.toContain("hunter2");
    },
  );

  test("that is text is printed as text, and is no other agent's to read", async () => {
    await update("text", "failed", { result: "No stock.\n\u001b[2J" });
    expect((await stack.cli(["task", "result", "text"]).result()).stdout).toBe("No stock.\n⟨U+001B⟩[2J\n");
    const other = api(stack.url, await stack.token({ name: "other", role: "agent", agentId: "other" }));
    expect((await resultFor(other, "text")).status).toBe(404);
  });

  test("comes only with an ending, once, and within its limit", async () => {
    expect((await update("once", "running", { result: 1 })).body.error.message).toContain("only a task's ending");
    expect((await update("once", "failed", { result: "x".repeat(65_536) })).body.error.message).toContain("64 KiB");
    await update("once", "running");
    expect((await resultFor(operator, "once")).body.error).toEqual({ code: 404, message: "The task has no result." });
    const statuses = [];
    for (const result of [0, 0, undefined, 1]) statuses.push((await update("once", "succeeded", { result })).status);
    expect([statuses, (await resultFor(operator, "once")).body.result]).toEqual([[200, 200, 200, 409], "0"]);
  });

  test("that is refused is reported, and the task still ends", async () => {
    const errors = [];
    await (await sdkOver("HTTP", { onError: (error) => errors.push(error.message) })).task("large").run((task) => {
      task.result = "x".repeat(70_000);
    });
    expect([errors, (await get("large")).body.status.phase]).toEqual([["result: must be at most 64 KiB"], "Succeeded"]);
  });
});

describe("a decision's metadata", () => {
  const metadata = { ticket: "T-1", password: "hunter2" };
  const asked = (id) => expect.poll(() => operator.read(id)).toBeDefined();

  test.each(["HTTP", "NATS"])("reaches an agent over %s whole, and operators redacted", async (way) => {
    const answer = (await sdkOver(way)).ask({ id: way, question: "Go?" }, { acknowledge: false });
    await asked(way);
    const { intervention } = (await operator.decide(way, "approve", { metadata })).body;
    expect((await answer).metadata).toEqual(metadata);
    await expect
      .poll(() => stack.storedResumes())
      .toContainEqual(expect.objectContaining({ interventionId: way, metadata }));
    expect(intervention.decision.metadata).toEqual({ ticket: "T-1", password: "[REDACTED]" });
    expect(JSON.stringify([intervention, (await operator.get("/v1/interventions?status=all")).body])).not.toContain(
      "hunter2",
    );
  });

  test("reaches an HTTP resume and an interaction's module", async () => {
    const endpoint = await startEndpoint(stack);
    await agent.ask({ id: "hook", taskId: "hook", question: "Go?", resume: endpoint.resume("/hook") });
    await decide("hook", "hook", "decline", { metadata });
    const { body } = await agent.post("/v1/interactions", {
      ...{ "prompt/kind": "confirm", "prompt/text": "Go?", "origin/invoke_ref": "i", "origin/execution_ref": "e" },
      ...{ middleware_module_id: "module", resume_endpoint: `${endpoint.url}/module` },
    });
    await operator.post(`/v1/interactions/${body["interaction/id"]}/respond`, { payload: true, metadata });
    await expect.poll(() => endpoint.all.map((each) => verified(each).metadata)).toEqual([metadata, metadata]);
  });

  test("goes from one command to the other", async () => {
    const asking = stack.cli(["ask", "Go?", "--id", "cli", "-o", "json"], stack.agentToken);
    await asked("cli");
    await stack.cli(["deny", "cli", "--metadata", JSON.stringify(metadata)]).result();
    expect(JSON.parse((await asking.result()).stdout)).toMatchObject({ outcome: "denied", metadata });
  });

  test("is that of the decision that ends it, and is an object within its limit", async () => {
    await agent.ask({ id: "last", question: "Go?" });
    const refusal = async (metadata) => (await operator.decide("last", "approve", { metadata })).body.error.message;
    expect(await refusal({ note: "x".repeat(16_384) })).toBe("metadata: must be at most 16 KiB");
    expect(await refusal([1])).toBe("metadata: must be an object");
    await operator.decide("last", "later", { metadata });
    await operator.decide("last", "approve");
    expect((await operator.decide("last", "approve", { metadata })).body.repeated).toBe(true);
    expect((await agent.read("last")).result).not.toHaveProperty("metadata");
  });
});

describe("Orka's command, which exits with 0 on any status under 400", () => {
  const ORKA = { "user-agent": "Go-http-client/1.1" };
  const approve = (id) =>
    operator.post(`/api/v1/tasks/${id}/approvals/${id}/decision`, { decision: "approve", reason: "" }, ORKA);

  test("is refused an approval that is short of its quorum, which still counts", async () => {
    await agent.ask({ id: "two", taskId: "two", question: "Go?", quorum: 2 });
    expect((await approve("two")).body.error).toEqual({ code: 409, message: expect.stringContaining("is recorded") });
    expect(await decide("two", "two", "approve")).toMatchObject({ status: 200, body: { status: "pending" } });
    await api(stack.url, await stack.token({ name: "second", role: "operator" })).decide("two", "approve");
    expect(await approve("two")).toMatchObject({ status: 200, body: { status: "approved" } });
  });

  test("is refused a decision or a fork that no replica has applied, where others get 202", async () => {
    await agent.ask({ id: "queued", taskId: "queued", question: "Go?" });
    const [service] = stack.all("intervention");
    await service.kill();
    expect((await approve("queued")).body.error).toEqual({ code: 503, message: expect.stringContaining("is stored") });
    expect((await fork("queued", { newTaskName: "refused" }, ORKA)).status).toBe(503);
    expect((await fork("queued", { newTaskName: "taken" })).status).toBe(202);
    await service.start();
    expect((await operator.read("queued", 50)).status).toBe("approved");
    await expect.poll(async () => (await get("taken")).status).toBe(200);
    expect((await get("refused")).status).toBe(404);
  });
});
