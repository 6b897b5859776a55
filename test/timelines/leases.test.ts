import { connect } from "@handraise/sdk";
import { describe, expect, test } from "vitest";
import { ROOT } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { orka, types } from "./client.ts";

const stack = await sharedStack();
const { operator } = stack;
const { update, emit, events, get } = orka(stack);
const LEASE_MS = 3000;

const stored = (id) => stack.bus.tasks.read(`default.${id}`);
const statusOf = (id) => async () => (await stored(id))?.status;
/** Waits until its timer has fired after a whole lease, and has let it go on. */
const outlives = (id, expect) =>
  expect
    .poll(async () => {
      const task = await stored(id);
      return (
        task &&
        (task.endedAt
          ? task.status
          : Date.parse(task.private.lease?.due) - Date.parse(task.createdAt) > 2 * LEASE_MS && "alive")
      );
    })
    .toBe("alive");

describe.concurrent("a task with a lease", () => {
  test("lives as long as its process, and then fails and leaves no card", async ({ expect }) => {
    const script = `
      const { connect } = await import(${JSON.stringify(`${ROOT}dist/index.js`)});
      const task = (await connect()).task("killed", { leaseMs: ${LEASE_MS} });
      await task.ask({ id: "killed", question: "Go?" });`;
    const env = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken };
    const run = stack.spawn(process.execPath, ["--input-type=module", "-e", script], { env });
    await outlives("killed", expect);
    await run.kill();

    const reason = "The task's lease ran out: its agent was silent for 3 s.";
    expect(await operator.read("killed", 50)).toMatchObject({
      status: "orphaned",
      reason: expect.stringContaining(reason),
    });
    expect((await operator.decide("killed", "approve")).status).toBe(410);
    expect((await get("killed")).body.status).toMatchObject({ phase: "Failed", message: reason });
    await expect.poll(async () => types(await events("killed")).slice(-2)).toEqual(["ApprovalCancelled", "TaskFailed"]);
    expect((await update("killed", "running")).body.error).toMatchObject({
      code: "task_ended",
      message: expect.stringContaining(reason),
    });
  });

  test("is renewed by events, which do not write its record", async ({ expect }) => {
    const { updatedAt } = (await update("busy", "running", { leaseMs: LEASE_MS })).body.task;
    const emitting = setInterval(() => emit("busy"), 300);
    await outlives("busy", expect).finally(() => clearInterval(emitting));
    expect((await stored("busy")).updatedAt).toBe(updatedAt);
    await expect.poll(statusOf("busy")).toBe("failed");
  });

  test("is renewed over NATS until its run is over, also when that leaves it running", async ({ expect }) => {
    const errors = [];
    const sdk = await connect({ agentId: "agent", nats: stack.agentNats, onError: (error) => errors.push(error) });
    stack.defer(() => sdk.close());
    const stop = new AbortController();
    const work = () => outlives("run", expect).then(() => stop.abort());
    await sdk.task("run", { leaseMs: LEASE_MS }).run(work, { signal: stop.signal });
    await expect.poll(statusOf("run")).toBe("failed");
    expect(errors).toEqual([]);
  });

  test.for([999, 1.5, -1, 8 * 86_400_000])("refuses %d ms", async (leaseMs, { expect }) => {
    expect((await update("bad", "running", { leaseMs })).body.error.message).toContain(
      "leaseMs: must be a whole number from 1000",
    );
  });
});

describe("an outage is not counted against a lease", () => {
  const [[gateway], [service], [nats]] = [stack.all("gateway"), stack.all("intervention"), stack.nodes];
  const signal = (name) => service.process.child.kill(name);

  test.each([
    ["a frozen replica", () => signal("SIGSTOP"), () => signal("SIGCONT"), 2200],
    ["no gateway", () => gateway.kill(), () => gateway.start(), 0],
    ["no replica", () => service.kill(), () => service.start(), 0],
    ["no NATS", () => nats.process.kill(), () => nats.start(), 0],
  ])("%s", async (name, begin, end, longerMs) => {
    const id = name.replaceAll(" ", "-");
    const { updatedAt } = (await update(id, "running", { leaseMs: 2000 })).body.task;
    await begin();
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(updatedAt) + 2000 + longerMs);
    await end();
    await expect.poll(async () => (await stored(id)).private.lease.sparedAt).toBeDefined();
    await expect.poll(async () => (await update(id, "running", { leaseMs: 1000 })).status).toBe(200);
  });

  test("and the tasks that then stay silent fail", async () => {
    for (const id of ["a-frozen-replica", "no-gateway", "no-replica", "no-NATS"])
      await expect.poll(statusOf(id)).toBe("failed");
  });
});
