import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { Connection, textOf } from "@handraise/bus";
import { busSettings } from "@handraise/runtime";
import { openStore, RESTORE_MARK } from "@handraise/store";
import { expect, test } from "vitest";
import { each } from "../bench/measure.ts";
import { api } from "../stack/api.ts";
import { findNats214, HOW_TO_GET_NATS_2_14, startNats } from "../stack/nats.ts";
import { freePort } from "../stack/processes.ts";
import { Stack } from "../stack/stack.ts";
import { startUp } from "../stack/up.ts";
import { missing, ownScope, ownStack } from "../stack/vitest.ts";

const QUIET = { warn() {} };
const nats214 = await findNats214();
const no214 = missing(nats214, HOW_TO_GET_NATS_2_14);

async function succeeds(process) {
  const { code, stderr } = await process.result();
  expect(code, stderr).toBe(0);
}

async function backUp(source) {
  const file = join(source.tempDir(), "backup.gz");
  await succeeds(source.handraise(["backup", file], { env: source.env }));
  return file;
}

/** Servers with nothing in them, which take the logins and, after a restore, the tokens of `source`. */
async function emptyTwinOf(source, nodes = 1, binary = undefined) {
  const twin = Object.assign(new Stack(), { agentToken: source.agentToken, operatorToken: source.operatorToken });
  source.defer(() => twin.close());
  twin.nodes = await startNats(twin, { nodes, binary });
  twin.env = { ...source.env, NATS_URL: twin.nodes.map(({ url }) => url).join(), HANDRAISE_REPLICAS: String(nodes) };
  const connection = await Connection.open(busSettings(twin.env).nats, AbortSignal.timeout(60_000), QUIET);
  twin.defer(() => connection.nats.close());
  return Object.assign(twin, {
    connection,
    streamNames: () => connection.jsm.streams.names().next(),
    restore: (...args) => twin.handraise(["restore", ...args], { env: twin.env }),
    async startServices() {
      twin.bus = await openStore({ ...busSettings(twin.env), log: QUIET, signal: AbortSignal.timeout(60_000) });
      twin.defer(() => twin.bus.close());
      await Promise.all([twin.serve("gateway"), twin.serve("intervention")]);
    },
  });
}

async function contentOf({ bus }, stream) {
  const messages = [];
  for await (const message of bus.stream(stream).scan(">", 1))
    messages.push([message.seq, message.time, textOf(message)]);
  return messages;
}

test("restored from one server onto three: questions can be decided, deadlines fire, and no acknowledged resume returns", async () => {
  const source = await ownStack();
  const { agent, operator } = source;
  for (const id of ["open", "acknowledged", "read", "waiting", "queued"])
    await agent.ask({ id, taskId: id, question: "Go?" });
  for (const id of ["acknowledged", "read", "waiting"]) await operator.decide(id, "approve");
  await agent.ack("acknowledged");
  await expect.poll(() => contentOf(source, "HANDRAISE_RESUMES")).toHaveLength(2);
  const reader = { durable_name: "plain", ack_policy: "explicit" };
  await source.bus.connection.jsm.consumers.add("HANDRAISE_RESUMES", reader);
  await (await (await source.bus.connection.js.consumers.get("HANDRAISE_RESUMES", "plain")).next()).ackAck();
  await source.bus.connection.jsm.streams.add({ name: "HANDRAISE_OF_A_LATER_RELEASE" });
  await source.bus.connection.jsm.streams.add({ name: "SOMEBODY_ELSES" });
  await agent.ask({ id: "deadline", question: "Soon?", ttlMs: 8000 });
  await source.all("intervention")[0].kill();
  expect((await operator.decide("queued", "deny")).status).toBe(202);

  const file = await backUp(source);
  expect(statSync(file).mode & 0o077).toBe(0);
  const twin = await emptyTwinOf(source, 3);
  await succeeds(twin.restore(file));
  expect(await twin.streamNames()).toContain("HANDRAISE_OF_A_LATER_RELEASE");
  expect(await twin.streamNames()).not.toContain("SOMEBODY_ELSES");
  expect((await twin.connection.jsm.streams.info("HANDRAISE_TIMELINE")).cluster.replicas).toHaveLength(2);
  await twin.startServices();

  const timeline = await contentOf(source, "HANDRAISE_TIMELINE");
  expect((await contentOf(twin, "HANDRAISE_TIMELINE")).slice(0, timeline.length)).toEqual(timeline);
  const next = await (await twin.connection.js.consumers.get("HANDRAISE_RESUMES", "plain")).next();
  expect(next.json().interventionId).toBe("waiting");
  expect((await twin.agent.read("deadline", 50)).status).toBe("expired");
  expect((await twin.agent.read("queued", 50)).status).toBe("denied");
  expect((await twin.operator.decide("open", "approve")).status).toBe(200);
  expect((await twin.operator.decide("acknowledged", "deny")).status).toBe(409);
  expect((await twin.timeline("open")).map(({ seq }) => seq)).toEqual([1, 2, 3]);

  await swept(twin);
  const fromTheLostFuture = (await twin.agent.get("/v1/resumes?cursor=1000000")).body.resumes;
  for (const resumes of [await twin.storedResumes(), fromTheLostFuture]) {
    const ids = resumes.map(({ interventionId }) => interventionId);
    expect(ids.sort()).toEqual(["deadline", "open", "queued", "read", "waiting"]);
  }
});

const swept = ({ connection }) =>
  expect
    .poll(() => connection.jsm.consumers.info("KV_handraise_interventions", "effects"))
    .toMatchObject({ num_pending: 0, num_ack_pending: 0 });

test("a backup under load holds all that was answered before it, and no effect without its record", async () => {
  const source = await ownStack();
  const done = [];
  let started = 0;
  // Large records make a bucket span several blocks, which are rewritten and dropped while it is copied.
  const resumePayload = randomBytes(30_000).toString("hex");
  const loadWhile = (busy: () => boolean) =>
    each(4, 4, async () => {
      while (busy()) {
        const id = `q${started++}`;
        await source.agent.ask({ id, taskId: id, question: "Go?", resumePayload });
        await source.operator.decide(id, "approve");
        if (done.push(id) % 2) await source.agent.ack(id);
      }
    });
  await loadWhile(() => started < 80);
  const before = [...done];
  const file = join(source.tempDir(), "backup.gz");
  const backup = source.handraise(["backup", file], { env: source.env });
  // Only while it copies, and not for ever: on a slow machine the store would grow faster than it is copied.
  await backup.printed(/./);
  await loadWhile(() => backup.running && started < 200);
  await succeeds(backup);
  expect(done.length).toBeGreaterThan(before.length);

  const twin = await emptyTwinOf(source);
  await succeeds(twin.restore(file));
  await twin.startServices();
  await swept(twin);
  const resumed = (await twin.storedResumes()).map(({ interventionId }) => interventionId);
  await each(done.length, 8, async (index) => {
    const id = done[index];
    const record = await twin.bus.interventions.read(`default.${id}`);
    if (before.includes(id)) expect(record?.status, id).toBe("approved");
    expect(resumed.filter((each) => each === id).length, id).toBe(record?.delivery === "pending" ? 1 : 0);
    const events = (await twin.timeline(id)).map(({ type }) => type).filter((type) => type !== "TaskCreated");
    expect(events, id).toEqual(
      ["ApprovalRequested", "ApprovalApproved"].slice(0, record ? 1 + !!record.resolvedAt : 0),
    );
  });
});

test("a restore replaces nothing, leaves nothing when it fails, and keeps services off half a store", async () => {
  const source = await ownStack({ services: [] });
  const file = await backUp(source);
  const refusal = async (process) => (await process.result()).code === 3 && process.stderr;
  expect(await refusal(source.handraise(["backup", file], { env: source.env }))).toContain("exists");
  expect(await refusal(source.handraise(["restore", file, "--start-over"], { env: source.env }))).toContain(
    "never replaces",
  );
  expect(await source.bus.tokens.list()).toHaveLength(2);

  const twin = await emptyTwinOf(source);
  const whole = readFileSync(file);
  for (const content of [whole.subarray(0, -4), whole.subarray(0, whole.length / 2), "not a backup"]) {
    writeFileSync(`${file}.bad`, content);
    expect(await refusal(twin.restore(`${file}.bad`))).toContain("damaged, cut short");
    expect(await twin.streamNames()).toEqual([]);
  }

  const waiting = twin.handraise(["serve", "intervention", "--port", "0"], {
    env: { ...twin.env, HANDRAISE_AWAIT_RESTORE: "true" },
  });
  await waiting.printed(/HANDRAISE_AWAIT_RESTORE is set/);
  const dying = twin.restore("-");
  dying.child.stdin.write(whole.subarray(0, -100));
  await dying.printed(/HANDRAISE_TIMELINE/);
  await dying.kill();
  expect(await twin.streamNames()).toContain(RESTORE_MARK);
  const opening = openStore({ ...busSettings(twin.env), log: QUIET, signal: AbortSignal.abort() });
  await expect(opening).rejects.toThrow("a restore is unfinished");
  expect(await refusal(twin.restore(file))).toContain("--start-over");
  await succeeds(twin.restore(file, "--start-over"));
  await waiting.printed(/"msg":"ready"/);
  expect((await twin.connection.jsm.streams.info("KV_handraise_tokens")).state.messages).toBe(2);
});

test("a restore sends a chunk again if nobody listens for it yet, and gives up if nobody ever does", async () => {
  const source = await ownStack({ services: [] });
  const file = await backUp(source);
  const twin = await emptyTwinOf(source);
  // A chunk that is sent astray gets the server's own "no responders", as when a cluster's routes lag.
  let astray = Number.POSITIVE_INFINITY;
  async function* misroute(client) {
    for await (const data of client) {
      const text = data.toString("latin1").replace("$JS.SNAPSHOT.RESTORE.", (subject) => {
        return astray-- > 0 ? "$JS.SNAPSHOT.NOWHERE." : subject;
      });
      yield Buffer.from(text, "latin1");
    }
  }
  const relay = createServer((client) => {
    pipeline(client, misroute, connect(twin.nodes[0].port, "127.0.0.1"), client, () => {});
  });
  twin.env.NATS_URL = `nats://127.0.0.1:${await twin.listen(relay)}`;

  expect(await twin.restore(file).result()).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("no responders"),
  });
  expect(await twin.streamNames()).toEqual([]);

  astray = 2;
  await succeeds(twin.restore(file));
  expect(astray).toBeLessThan(0);
  expect((await twin.connection.jsm.streams.info("KV_handraise_tokens")).state.messages).toBe(2);
});

test.skipIf(no214).each([
  ["2.14", nats214],
  ["2.15", undefined],
])("a snapshot that %s could not finish is never taken for a backup", async (_, binary) => {
  const source = await ownStack({ services: [], binary });
  const { js, jsm } = source.bus.connection;
  await jsm.streams.add({ name: "HANDRAISE_LARGE", subjects: ["large"] });
  await each(30, 1, () => js.publish("large", randomBytes(64).toString("hex").repeat(5000)));
  await backUp(source);

  rmSync(join(source.nodes[0].dir, "jetstream/HANDRAISE/streams/HANDRAISE_LARGE/msgs/2.blk"));
  await js.publish("large", "more");
  const file = join(source.tempDir(), "backup.gz");
  const { stderr } = await source.handraise(["backup", file], { env: source.env }).result();
  expect(stderr).toMatch(/HANDRAISE_LARGE cannot be copied: .*message block/);
  expect(existsSync(file)).toBe(false);
});

test.skipIf(no214)(
  "2.14 runs the main job, its backup restores on it and on 2.15, and one from 2.15 names its need",
  async () => {
    const source = await ownStack({ binary: nats214 });
    for (const id of ["open", "decided"]) await source.agent.ask({ id, taskId: id, question: "Go?" });
    await source.operator.decide("decided", "approve");
    await source.agent.ask({ id: "deadline", question: "Soon?", ttlMs: 4000 });
    const file = await backUp(source);

    const [same, newer] = [await emptyTwinOf(source, 1, nats214), await emptyTwinOf(source)];
    expect([same, newer].map(({ connection }) => connection.nats.info.version.slice(0, 4))).toEqual(["2.14", "2.15"]);
    await succeeds(newer.restore(file));
    const { code, stderr } = await same.restore(await backUp(newer)).result();
    expect([code, stderr]).toEqual([3, expect.stringContaining("Restore it on 2.15 or later")]);
    await succeeds(same.restore(file));

    for (const twin of [same, newer]) {
      await twin.startServices();
      expect((await twin.agent.read("deadline", 50)).status).toBe("expired");
      expect((await twin.operator.decide("open", "deny")).status).toBe(200);
      const resumed = async () => (await twin.storedResumes()).map(({ interventionId }) => interventionId).sort();
      await expect.poll(resumed).toEqual(["deadline", "decided", "open"]);
    }
  },
);

test("a backup of `up` restores into a new data directory, where the same tokens work", async () => {
  const scope = ownScope();
  const first = await startUp(scope);
  await first.agent.ask({ id: "kept", question: "Go?" });
  const [file, data] = [join(scope.tempDir(), "backup.gz"), join(scope.tempDir(), "new")];
  await succeeds(first.cli(["backup", file]));
  await succeeds(scope.handraise(["restore", file, "--data", data]));

  const second = await startUp(scope, { place: { data, port: await freePort(), natsPort: await freePort() } });
  expect((await api(second.connection.url, first.connection.operatorToken).decide("kept", "approve")).status).toBe(200);
  expect((await second.agent.read("kept")).result.outcome).toBe("approved");
});
