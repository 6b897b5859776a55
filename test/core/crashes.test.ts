import { STREAMS } from "@handraise/store";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { tripwire } from "../stack/tripwire.ts";
import { ownStack, sharedStack } from "../stack/vitest.ts";

// Recovery takes longer than this, so dedup cannot be what saves us from doubles.
const env = { HANDRAISE_DEDUP_WINDOW_MS: "500" };
const stack = await sharedStack({ services: ["gateway"], env });

async function isIdle({ bus }) {
  const consumers = [
    [bus.interventions.stream.name, "effects"],
    [bus.tasks.stream.name, "effects"],
    ...["requests", "decisions", "commands"].map((queue) => [STREAMS[queue].name, "intervention"]),
  ];
  const states = await Promise.all(consumers.map(([stream, name]) => bus.connection.jsm.consumers.info(stream, name)));
  return states.every((state) => state.num_pending + state.num_ack_pending === 0);
}

describe("SIGKILL around the commit and each of its effects", () => {
  const WRITES = [
    ["request", "the request's commit", (id) => `PUB \\$KV.handraise_interventions.default.${id} `],
    ["request", "the deadline", (id) => `PUB handraise.v1.timer.set[^]*"${id}"`],
    ["request", "the request's event", (id) => `PUB handraise.v1.timeline\\S*\\.${id}\\.[^]*ApprovalRequested`],
    ["denial", "the decision's commit", (id) => `PUB \\$KV.handraise_interventions.default.${id} `],
    ["denial", "the resume", (id) => `PUB handraise.v1.resume.default.${id} `],
    ["denial", "the decision's event", (id) => `PUB handraise.v1.timeline\\S*\\.${id}\\.[^]*ApprovalDeclined`],
    ["denial", "the task's failure", (id) => `PUB \\$KV.handraise_tasks.default.${id} `],
  ];
  const cases = WRITES.flatMap(([during, write, pattern], index) =>
    ["before", "after"].map((when) => ({ id: `${when}${index}`, during, when, write, pattern })),
  );
  const deny = (id) =>
    stack.bus.connection.js.publish("handraise.v1.operator.default.decide", JSON.stringify({ id, action: "deny" }));

  beforeAll(async () => {
    const wire = await tripwire(stack, stack.nodes[0].port);
    for (const { id, during, when, pattern } of cases) {
      const victim = await stack.serve("intervention", { NATS_URL: wire.url });
      const arm = () => wire.arm(new RegExp(pattern(id)), when === "after");
      const request = { id, agentId: id, taskId: id, question: "Go?", onDeny: "fail", ttlMs: 3_600_000 };
      if (during === "denial") expect((await stack.agent.ask(request)).status).toBe(201);
      const tripped = arm();
      if (during === "denial") await deny(id);
      else await stack.bus.connection.js.publish(`handraise.v1.agent.default.${id}.request`, JSON.stringify(request));
      await tripped;
      await victim.kill();
    }
    await Promise.all([stack.serve("intervention"), stack.serve("intervention")]);
    await vi.waitUntil(() => isIdle(stack), 60_000);
    for (const { id } of cases.filter(({ during }) => during === "request")) await deny(id);
    await vi.waitUntil(() => isIdle(stack), 60_000);
  });

  test.each(cases)("$when $write, nothing is lost or doubled", async ({ id }) => {
    expect((await stack.storedResumes(id)).map(({ outcome }) => outcome)).toEqual(["denied"]);
    expect((await stack.timeline(id)).map(({ seq, type }) => `${seq} ${type}`)).toEqual([
      "1 TaskCreated",
      "2 ApprovalRequested",
      "3 ApprovalDeclined",
      "4 TaskFailed",
    ]);
    const { uid } = (await stack.bus.interventions.read(`default.${id}`)).private;
    expect(await stack.bus.stream(STREAMS.timers.name).last(`handraise.v1.timer.set.${uid}-deadline`)).toBeDefined();
  });
});

test("a deadline that passed while everything was down fires at start, and loses to a decision stored in time", async () => {
  const own = await ownStack();
  const [service] = own.all("intervention");
  const ask = async (id) => (await own.agent.ask({ id, question: "Go?", ttlMs: 6000 })).body.intervention;
  await ask("decided");
  const { expiresAt } = await ask("ignored");
  await service.kill();
  expect(await own.operator.decide("decided", "approve")).toMatchObject({ status: 202, body: { queued: true } });
  await Promise.all([own.all("gateway")[0].kill(), own.nodes[0].process.kill()]);

  await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(expiresAt));
  await Promise.all([service.start(), own.all("gateway")[0].start(), own.nodes[0].start()]);

  expect((await own.agent.read("ignored", 50)).status).toBe("expired");
  expect((await own.agent.read("decided", 50)).status).toBe("approved");
  await expect.poll(async () => (await own.storedResumes()).length).toBe(2);
});

test("a deadline lets a decision that was stored in time go first, though its queue is held up", async () => {
  const own = await ownStack();
  const { js, jsm } = own.bus.connection;
  await jsm.consumers.pause(STREAMS.decisions.name, "intervention", new Date(Date.now() + 3_600_000));
  await js.publish("handraise.v1.operator.default.decide", JSON.stringify({ id: "slow", action: "approve" }));
  await own.agent.ask({ id: "slow", question: "Go?", ttlMs: 1000 });

  expect((await own.agent.read("slow", 50)).status).toBe("approved");
});
