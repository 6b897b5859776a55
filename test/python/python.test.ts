import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { operationDigest } from "@handraise/contracts";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { addBridge } from "../livekit/bridged.ts";
import { api } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { ROOT } from "../stack/processes.ts";
import { Stack } from "../stack/stack.ts";
import { missing } from "../stack/vitest.ts";
import { findVenv, HOW_TO_GET_PYTHON, PACKAGE } from "./venv.ts";
import { EXAMPLES, type Fork, NO_TELEMETRY, warmPython } from "./warm.ts";

const python = await findVenv();
const livekit = python && (await findLiveKit());
const LONG = { timeout: 600_000 };

let stack: Stack;
let env: Record<string, string>;

const run = (args: string[], extra = {}) => stack.spawn(python, args, { env: { ...env, ...extra } });

/** Runs files of libs/sdk-python/tests, in one process. Every test in them must run and pass. */
async function pytest(files: string | string[], extra = {}) {
  const report = join(stack.tempDir(), "report.xml");
  const paths = [files].flat().map((file) => join(PACKAGE, "tests", file));
  const plugins = ["no:cacheprovider", "asyncio", "timeout"].flatMap((name) => ["-p", name]);
  const args = [...paths, "-q", "-ra", "--tb=short", ...plugins];
  const tests = run(["-m", "pytest", ...args, "--junitxml", report], extra);
  expect(await tests.exited, tests.output).toBe(0);
  const totals = /<testsuite .*?>/.exec(readFileSync(report, "utf8"))[0];
  expect(totals, tests.output).toMatch(/errors="0" failures="0" skipped="0" tests="[1-9]/);
}

/** Lets pytest kill and start the stack's processes, with `POST /<service>/kill` and `/<service>/start`. */
async function serveSwitches() {
  const server = createServer(async ({ url }, response) => {
    const [, service, action] = url.split("/");
    const [replica] = stack.all(service);
    await (action === "kill" ? replica.kill() : replica.start());
    response.end();
  });
  return `http://127.0.0.1:${await stack.listen(server)}`;
}

describe.skipIf(missing(python, HOW_TO_GET_PYTHON))("the Python SDK", () => {
  afterAll(() => stack?.close());
  beforeAll(async () => {
    stack = await Stack.start({ services: ["gateway", "intervention", "watchdog"] });
    const admin = api(stack.url, await stack.token({ name: "admin", role: "admin" }));
    await admin.put("/v1/policies", { policies: [{ name: "free", operation: "by_policy", then: "approve" }] });
    const installed = stack.tempDir();
    env = {
      // The tests import what an install from the path gives, and not the source.
      PYTHONPATH: installed,
      NO_PROXY: "127.0.0.1",
      ...NO_TELEMETRY,
      HOME: stack.tempDir(),
      // Else each run loads the plugins of LangSmith and AnyIO, and rewrites their packages' assertions.
      PYTEST_DISABLE_PLUGIN_AUTOLOAD: "1",
      HANDRAISE_URL: stack.url,
      HANDRAISE_TOKEN: stack.agentToken,
      TEST_OPERATOR_TOKEN: stack.operatorToken,
      TEST_SWITCHES: await serveSwitches(),
    };
    const offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"];
    const pip = run(["-m", "pip", "install", ...offline, "--target", installed, PACKAGE]);
    expect(await pip.exited, pip.output).toBe(0);
  });

  test("computes the digests that TypeScript computes", LONG, async () => {
    const doubles = fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }));
    const random = fc.sample(fc.oneof(fc.jsonValue({ stringUnit: "binary" }), doubles), { seed: 8785, numRuns: 2000 });
    const edges = [{ "\u{1F600}": 1, "\uFB33": 2, 10: 3, 9: 4 }, [1e21, 1e-7, 1e18, 2 ** 53, 5e-324], "\u2028\x7f\0"];
    const vectors = [...edges, ...random].map((args) => [args, operationDigest({ name: "é", arguments: args })]);
    const file = join(stack.tempDir(), "vectors.json");
    writeFileSync(file, JSON.stringify(vectors));
    await pytest("test_digest.py", { TEST_DIGESTS: file });
  });

  test("finds handraise, asks, and waits through outages", LONG, () => pytest("test_client.py"));

  test("takes Python's own values, asks again, and waits out a limit", LONG, () => pytest("test_asking.py"));

  test("sends a worker's heartbeats", LONG, () => pytest("test_heartbeat.py"));

  test("guards functions, checks receipts, and records tasks", LONG, () =>
    pytest(["test_guard.py", "test_receipts.py", "test_tasks.py"]),
  );

  test("the frameworks give the same results as without handraise", LONG, () =>
    pytest(["test_langgraph.py", "test_pydantic_ai.py", "test_openai_agents.py"]),
  );

  describe("an example that is killed while it waits goes on with the reviewer's edit", () => {
    let fork: Fork;
    beforeAll(async () => {
      fork = await warmPython(stack, python);
    }, LONG.timeout);

    for (const example of ["guarded_refund", "langchain_agent", "pydantic_ai_agent", "openai_agent"]) {
      test(example, async () => {
        const agentId = example.replaceAll("_", "-");
        const token = await stack.token({ name: agentId, role: "agent", agentId });
        const place = { cwd: stack.tempDir(), env: { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: token } };
        const start = () => fork([join(EXAMPLES, `${example}.py`)], place);
        const asked = async () => (await stack.operator.get(`/v1/interventions?status=all&agent=${agentId}`)).body;
        const first = await start();
        await expect.poll(first.output).toContain("Waiting for a person.");
        await expect.poll(asked).toMatchObject({ interventions: [{ status: "pending" }] });
        await first.kill();
        await stack.operator.decide((await asked()).interventions[0].id, "approve", { patch: { dollars: 20 } });
        expect(await (await start()).ended).toContain("Refunded $20.00 for order A1001.");
        expect(await asked()).toMatchObject({ interventions: [{ execution: { status: "succeeded" } }] });
        expect(readdirSync(place.cwd).filter((file) => file.endsWith(".json"))).toEqual([]);
      });
    }
  });

  test("the refund example finds its answer after it was killed", async () => {
    const first = run(["examples/python/refund.py"]);
    await expect.poll(() => stack.operator.read("python-refund:A1001")).toMatchObject({ status: "pending" });
    await first.kill();
    await stack.operator.decide("python-refund:A1001", "approve");
    const again = await run(["examples/python/refund.py"]).result();
    expect(again).toMatchObject({ code: 0, stdout: expect.stringContaining("Refunded order A1001."), stderr: "" });
    expect((await stack.operator.read("python-refund:A1001")).delivery).toBe("delivered");
  });

  describe.skipIf(python && missing(livekit, HOW_TO_GET_LIVEKIT))("with LiveKit", () => {
    let lk;
    beforeAll(async () => {
      ({ lk } = await addBridge(stack));
    });

    test("a session's tools wait for a person", LONG, () => pytest("test_livekit.py", lk.env));

    test("the voice example takes a call as a real worker, and reports to the watchdog", LONG, async () => {
      const direct = { HTTP_PROXY: "", HTTPS_PROXY: "" };
      const worker = run(["examples/python/voice_agent.py", "start"], { ...lk.env, ...direct });
      onTestFinished(({ task }) => void (task.result?.state === "fail" && console.error(worker.output)));
      await worker.printed(/registered worker/);
      const caller = stack.spawn(process.execPath, [join(ROOT, "examples/voice-agent/call.mjs")], { env: lk.env });
      await expect.poll(() => caller.output, { timeout: 120_000 }).toContain("How can I help?");
      caller.child.stdin.write("Refund order A1001 for $49\n");

      const asked = async () => (await stack.operator.open()).find(({ agentId }) => agentId === "support");
      await expect.poll(asked).toMatchObject({ question: "Refund $49 for order A1001?" });
      await stack.operator.decide((await asked()).id, "approve");
      await expect.poll(() => caller.output).toContain("I have refunded $49 for order A1001.");

      // A job's process leaves right after its caller, so the withdrawal has to get out first.
      caller.child.stdin.write("Refund order B2 for $5\n");
      await expect.poll(asked).toMatchObject({ question: "Refund $5 for order B2?" });
      const { id } = await asked();
      caller.child.stdin.end();
      await expect.poll(() => stack.operator.read(id)).toMatchObject({ status: "cancelled", delivery: "delivered" });

      const events = async () => (await stack.operator.get("/v1/worker-events?worker=support")).body.events;
      const count = async (name) => (await events()).filter(({ event }) => event === `voice.worker.${name}`).length;
      worker.kill("SIGTERM");
      await expect.poll(() => count("stopped")).toBe(1);
      expect(await count("started")).toBe(1);
    });
  });
});
