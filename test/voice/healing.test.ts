import { expect, test } from "vitest";
import { sharedStack } from "../stack/vitest.ts";
import { Fleet } from "./fleet.ts";

const stack = await sharedStack();
const { operator } = stack;
const fleet = new Fleet(stack);
// A worker that has never reported is stale too, so each is paused until its test has made it ready.
const quick = { staleAfterMs: 2000, backoffMs: 100, healTimeoutMs: 1000 };
const patient = { staleAfterMs: 4000, healTimeoutMs: 40_000 };
const frozen = { ...fleet.restarter("frozen", "plain-worker.mjs"), logFile: "frozen.log" };
const workers = [
  { id: "frozen", ...patient, healer: frozen },
  { id: "stopped", ...patient, healer: fleet.restarter("stopped", "plain-worker.mjs") },
  { id: "dead", ...quick, healer: fleet.healer("dead") },
  { id: "returns", ...quick, maxAttempts: 1, healer: fleet.healer("returns", "echo no token=abc123 >&2; exit 7") },
  { id: "hangs", ...quick, maxAttempts: 1, healer: fleet.healer("hangs", "echo $$ > hangs.pid; exec sleep 600") },
  { id: "remote", ...quick, maxAttempts: 1, host: "mac", healer: fleet.healer("remote") },
  { id: "hosted", ...quick, ...patient, host: "b", healer: fleet.healer("hosted") },
  { id: "manual", healTimeoutMs: 3000, healer: fleet.healer("manual") },
];
fleet.list(...workers.map((worker) => ({ ...worker, staleAfterMs: 600_000 })));
const first = await fleet.watchdog();
for (const { id } of workers) await operator.post(`/v1/workers/${id}/pause`);
await first.kill("SIGTERM");
fleet.list(...workers);
const watchdogs = await Promise.all(["a", "B.local"].map((host) => fleet.watchdog({ HANDRAISE_WATCHDOG_HOST: host })));

const resume = (id) => operator.post(`/v1/workers/${id}/resume`);
const question = async (id, expect) => {
  await expect.poll(async () => (await fleet.worker(id)).interventionId).toBeTruthy();
  const { interventionId } = await fleet.worker(id);
  await expect.poll(() => operator.read(interventionId)).toBeDefined();
  return operator.read(interventionId);
};
async function startAndResume(id, expect) {
  await fleet.start(workers.find((worker) => worker.id === id).healer);
  await expect.poll(async () => (await fleet.worker(id)).instance).toBeTruthy();
  await resume(id);
}

test("two watchdogs restart a frozen worker once, and otel search finds the attempt and the success", async () => {
  await startAndResume("frozen", expect);
  const before = await fleet.worker("frozen");
  fleet.signal("frozen", "SIGSTOP");
  await expect.poll(() => fleet.heals("frozen")).toEqual(["attempt", "success"]);

  const found = await stack.cli(["otel", "search", "voice.worker.heal", "--hours", "1"]).result();
  expect(found.stdout).toMatch(/frozen +voice\.worker\.heal\.attempt .*\n.*frozen +voice\.worker\.heal\.success/);
  expect(fleet.runs("frozen")).toBe(1);
  expect((await fleet.worker("frozen")).instance).not.toBe(before.instance);
  const status = await stack.cli(["voice", "status", "frozen"]).result();
  expect(status).toMatchObject({ code: 0, stdout: expect.stringMatching(/Status +healthy[\s\S]*Heals .* success/) });
  const logs = await stack.cli(["voice", "logs", "frozen", "--lines", "1", "--workers", fleet.file]).result();
  expect(logs.stdout).toBe("\\u001b[31mup, NATS_PASSWORD=undefined\n");
});

test("a healer that exits 0 on a dead worker fails three times, a person is asked, and approving tries again", async () => {
  await resume("dead");
  const asked = await question("dead", expect);
  expect(asked).toMatchObject({ priority: "urgent", status: "pending", question: expect.stringContaining("dead") });
  expect(asked.context).toContain("The healer succeeded, but no restarted worker reported");
  const thrice = Array(3).fill(["attempt", "failed"]).flat();
  await expect.poll(() => fleet.heals("dead")).toEqual([...thrice, "escalated"]);
  expect(fleet.runs("dead")).toBe(3);
  expect(await stack.cli(["voice", "status"]).result()).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/dead +failed +never/),
  });

  await operator.decide(asked.id, "approve");
  await expect.poll(() => fleet.runs("dead")).toBeGreaterThan(3);
  await expect.poll(async () => (await operator.read(asked.id)).delivery).toBe("delivered");
  const again = await question("dead", expect);
  await operator.decide(again.id, "deny");
  await expect.poll(() => fleet.worker("dead")).toMatchObject({ status: "failed", interventionId: null });
  expect(fleet.runs("dead")).toBe(6);
});

test("health shows in the metrics and in OpenOrca", async () => {
  const metrics = await (await fetch(`${watchdogs[0].url}/metrics`)).text();
  expect(metrics).toContain('handraise_voice_worker_up{namespace="default",worker="frozen",status="healthy"} 1');
  expect(metrics).toContain('handraise_voice_worker_up{namespace="default",worker="dead",status="failed"} 0');

  const { agents, actionLog, meta } = (await operator.get("/openorca/snapshot")).body;
  expect(agents.find(({ id }) => id === "frozen").status).toBe("idle");
  expect(agents.find(({ id }) => id === "dead").status).toBe("offline");
  expect(actionLog).toContainEqual(expect.objectContaining({ agentId: "frozen", outcome: "success" }));
  expect(meta.connectionStatus).toBe("degraded");
});

test.concurrent("a healer's own error is reported, and the question is withdrawn when the worker returns", async ({
  expect,
}) => {
  await resume("returns");
  const asked = await question("returns", expect);
  expect(asked.context).toContain("sh exited with 7: no token=[REDACTED]");
  await fleet.report("returns");
  await expect.poll(async () => (await operator.read(asked.id)).status).toBe("cancelled");
});

test.concurrent("a healer that hangs is killed", async ({ expect }) => {
  await resume("hangs");
  await question("hangs", expect);
  await expect.poll(() => fleet.read("hangs.pid")).not.toBe("");
  const isAlive = async () => process.kill(Number(fleet.read("hangs.pid")), 0);
  await expect.poll(() => isAlive().catch(() => false)).toBe(false);
});

test.concurrent("a host's healer runs only there, and a host with no watchdog is reported", async ({ expect }) => {
  await Promise.all([resume("hosted"), resume("remote")]);
  expect((await question("remote", expect)).context).toContain("No watchdog on the host mac");
  expect(fleet.runs("remote")).toBe(0);
  await expect.poll(() => fleet.runs("hosted")).toBe(1);
  expect((await fleet.worker("hosted")).heals).toMatchObject([{ host: "B.local" }]);
});

test.concurrent("a worker is healed after a plain kill, and a paused or made-up one is not", async ({ expect }) => {
  await startAndResume("stopped", expect);
  await fleet.report("made-up");
  fleet.signal("stopped", "SIGTERM");
  await expect.poll(() => fleet.heals("stopped")).toEqual(["attempt", "success"]);
  expect(await fleet.events("stopped", "voice.worker.stopped")).toHaveLength(1);

  await operator.post("/v1/workers/stopped/pause");
  fleet.signal("stopped", "SIGTERM");
  await expect.poll(async () => (await fleet.worker("stopped")).heartbeatAgeMs).toBeGreaterThan(6000);
  expect(await fleet.status("stopped")).toBe("paused");
  expect([fleet.runs("stopped"), fleet.runs("manual")]).toEqual([1, 0]);
  expect(await fleet.events("made-up", "voice")).toMatchObject([{ event: "voice.worker.heartbeat" }]);
  expect((await operator.post("/v1/workers/made-up/restart")).status).toBe(404);
});

test("voice restart starts a stopped worker, and exits 1 for one that stays away", async () => {
  const [revived, absent] = await Promise.all(
    ["stopped", "manual"].map((id) => stack.cli(["voice", "restart", id]).result()),
  );
  expect(revived).toMatchObject({ code: 0, stdout: expect.stringContaining("reported in") });
  expect(absent).toMatchObject({ code: 1, stdout: expect.stringContaining("no restarted worker reported") });
  await expect.poll(() => fleet.heals("stopped")).toEqual(["attempt", "success", "attempt", "success"]);
  expect([fleet.runs("stopped"), fleet.runs("manual")]).toEqual([2, 1]);
});

test("a worker that leaves the file leaves the list", async () => {
  await Promise.all(watchdogs.map((each) => each.kill()));
  expect((await operator.post("/v1/workers/frozen/restart")).body.error.message).toContain("No watchdog answered");
  await fleet.list(workers[0]).watchdog({ HANDRAISE_WATCHDOG_HOST: "b" });
  const listed = async () => (await operator.get("/v1/workers")).body.workers.map(({ id }) => id);
  await expect.poll(listed).toEqual(["frozen", "remote"]);
  expect((await stack.cli(["voice", "forget", "remote"]).result()).code).toBe(0);
  expect(await listed()).toEqual(["frozen"]);
});
