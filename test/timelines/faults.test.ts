import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { connect as connectNats } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { RecentIds } from "../../libs/store/src/timeline/recent-ids.ts";
import { api } from "../stack/api.ts";
import { ownStack, sharedStack } from "../stack/vitest.ts";
import { oneTo, orka, seqs, types } from "./client.ts";

const stack = await sharedStack({ services: ["gateway", "gateway", "intervention", "intervention"] });
const { emit, emitMany, events, sessionEvents, update } = orka(stack);
const WRITERS = 8;
const EACH = 40;

/** Eight writers that each send their events one after another. `midway` runs when about half are sent. */
async function write(send, midway) {
  let sent = 0;
  let fault;
  const writer = async (name) => {
    for (const n of oneTo(EACH)) {
      await send(name, { id: `${name}-${n}`, type: "ModelMessage", agentName: `w${name}`, summary: String(n) });
      if (++sent === (WRITERS * EACH) / 2) fault = midway();
    }
  };
  await Promise.all(oneTo(WRITERS).map(writer));
  await fault;
}

/** Repeats an event on each gateway in turn until one takes it. */
const overHttp = (on, task, extra) => async (writer, event) => {
  const gateways = on.all("gateway");
  const attempt = () => {
    const agent = api(gateways[writer++ % gateways.length].url, on.agentToken);
    return orka({ agent, operator: undefined }).emit(task, { ...event, ...extra });
  };
  await expect.poll(async () => (await attempt()).status).toBeLessThan(300);
};

async function expectWhole(read) {
  await expect.poll(async () => (await read()).length).toBeGreaterThanOrEqual(WRITERS * EACH + 1);
  const stored = await read();
  expect(seqs(stored)).toEqual(oneTo(WRITERS * EACH + 1));
  for (const writer of oneTo(WRITERS)) {
    const own = stored.filter(({ agentName, summary }) => summary && agentName === `w${writer}`);
    expect(own.map(({ summary }) => Number(summary))).toEqual(oneTo(EACH));
  }
}

const draft = (taskName, id) => {
  const createdAt = new Date().toISOString();
  return { id, namespace: "default", taskName, type: "ModelMessage", severity: "info", createdAt };
};

const drained = (name) => expect.poll(() => stack.bus.stream(name).next(">", 1)).toBeUndefined();

test("eight writers through two replicas, one killed midway, leave no gap and no double", async () => {
  const doomed = [stack.all("gateway")[1], stack.all("intervention")[1]];
  await write(overHttp(stack, "http", { sessionName: "http" }), () => Promise.all(doomed.map((each) => each.kill())));
  await drained("HANDRAISE_COMMANDS");
  await expectWhole(() => events("http"));
  await expectWhole(() => sessionEvents("http"));
  await Promise.all(doomed.map((each) => each.start()));
});

test("so do eight plain NATS clients whose events have no ids", async () => {
  const nats = await connectNats(stack.agentNats);
  onTestFinished(() => nats.close());
  const publish = (writer, { id: _none, ...event }) =>
    nats
      .jetstream()
      .publish(`handraise.v1.agent.default.w${writer}.event`, JSON.stringify({ ...event, taskName: "nats" }));
  const doomed = stack.all("intervention")[0];
  await write(publish, () => doomed.kill());
  await drained("HANDRAISE_REQUESTS");
  await expectWhole(() => events("nats"));
  await doomed.start();
});

test("events that were queued in an outage come first, and an old id is still known after it", async () => {
  const first = (await emit("outage", { id: "old", summary: "0" })).body;
  await Promise.all(stack.all("intervention").map((each) => each.kill()));
  for (const n of oneTo(30)) expect((await emit("outage", { summary: String(n) })).status).toBe(202);
  await Promise.all(stack.all("intervention").map((each) => each.start()));
  await emit("outage", { summary: "31" });
  await expect.poll(async () => (await emit("outage", { id: "old" })).body).toEqual(first);
  expect((await events("outage")).slice(1).map(({ summary }) => Number(summary))).toEqual([0, ...oneTo(31)]);
});

test("a writer that starts cold knows an id from thousands of events back, if it is recent", async () => {
  const first = (await emit("cold", { id: "early" })).body;
  await stack.bus.timeline.appendAll(oneTo(2500).map(() => draft("cold", randomUUID())));
  expect((await emit("cold", { id: "early" })).body).toEqual(first);
  expect((await emit("cold")).body.seq).toBe(2503);
});

test("a writer holds the last thousand ids however old, and looks further back for a command that waited", async () => {
  const ids = oneTo(1450).map(String);
  await stack.bus.timeline.appendAll(ids.map((id) => draft("window", id)));
  const log = stack.bus.timeline.log("task", "default", "window");
  const known = new RecentIds();
  await known.catchUp(log);
  const knownAt = async (time) => {
    await known.cover(log, time);
    return ids.flatMap((id) => known.seqOf(id) ?? []);
  };
  const [then, muchLater] = [Date.now(), Date.now() + 86_400_000];
  expect(await knownAt(muchLater)).toEqual(oneTo(1450).slice(400));
  expect(await knownAt(then - 60_000)).toEqual(oneTo(1450));
  expect(await knownAt(muchLater)).toEqual(oneTo(1450).slice(400));
});

test.each(["task", "session"])("a %s's stream that is cut at random points gives every event once", async (scope) => {
  const name = `cut-${scope}`;
  const total = 302;
  await update(name, "running", { sessionId: name });
  const writing = emitMany(name, total - 2);
  const seen = [];
  for (const take of fc.sample(fc.integer({ min: 1, max: 30 }), { seed: 7, numRuns: total })) {
    if (seen.length >= total) break;
    const operator = api(stack.all("gateway")[take % 2].url, stack.operatorToken);
    const stream = await operator.stream(`/api/v1/${scope}s/${name}/stream`, {
      "last-event-id": seen.at(-1)?.id ?? "",
    });
    await expect.poll(() => stream.events.length).toBeGreaterThanOrEqual(Math.min(take, total - seen.length));
    stream.close();
    seen.push(...stream.events.slice(0, take));
  }
  await writing;
  expect(seen.map(({ data }) => data)).toEqual(await (scope === "task" ? events : sessionEvents)(name));
  expect(seen.map(({ id }) => Number(id))).toEqual(oneTo(total));
});

test("a cluster that loses the timeline's leader keeps the count, and an open stream misses nothing", async () => {
  const cluster = await ownStack({ nodes: 3, services: ["gateway", "intervention", "intervention"] });
  const send = overHttp(cluster, "t", { sessionName: "s" });
  await send(1, { id: "1-1", type: "ModelMessage", agentName: "w1", summary: "1" });
  await expect.poll(() => orka(cluster).sessionEvents("s")).toHaveLength(2);
  const stream = await cluster.operator.stream("/api/v1/sessions/s/stream");
  onTestFinished(stream.close);
  await expect.poll(() => stream.events).toHaveLength(2);
  const { leader } = (await cluster.bus.connection.jsm.streams.info("HANDRAISE_TIMELINE")).cluster;
  await write(send, () => cluster.nodes[Number(leader.at(-1))].process.kill());
  await expect.poll(async () => (await orka(cluster).events("t")).length).toBe(WRITERS * EACH + 1);
  const stored = await orka(cluster).events("t");
  expect(seqs(stored)).toEqual(oneTo(WRITERS * EACH + 1));
  expect(new Set(stored.map(({ id }) => id)).size).toBe(stored.length);
  await expect.poll(() => stream.events.map(({ data }) => data.id)).toEqual(stored.map(({ id }) => id));
});

test("retention removes finished and silent tasks, renumbers no session, and spares what is open", async () => {
  const brief = await ownStack({
    env: { HANDRAISE_RETENTION_DAYS: String(2 / 86_400), HANDRAISE_DEDUP_WINDOW_MS: "1000" },
  });
  const client = orka(brief);
  const inSession = { sessionName: "s" };
  await brief.agent.ask({ id: "open", taskId: "waits", sessionId: "s", question: "Still?" });
  await client.emitMany("done", 250, inSession);
  await client.emit("waits", inSession);
  await client.emit("done", { id: "again" });
  await client.update("done", "succeeded");
  await client.update("alone", "failed", { sessionId: "emptied" });
  await client.emit("silent");
  await client.update("leased", "running", { leaseMs: 600_000 });
  await client.fork("silent", { newTaskName: "untaken" });
  const before = await client.sessionEvents("s");
  const assigned = () => brief.bus.stream("HANDRAISE_ASSIGNMENTS").next(">", 1);
  expect(await assigned()).toBeDefined();

  for (const task of ["done", "alone", "silent", "untaken"])
    await expect.poll(async () => (await client.get(task)).status).toBe(404);
  expect([await assigned(), (await client.get("leased")).status]).toEqual([undefined, 200]);
  expect((await client.get("done", "/events")).status).toBe(404);
  expect(await client.sessionEvents("s")).toEqual(before.filter(({ taskName }) => taskName === "waits"));
  expect((await brief.operator.read("open")).status).toBe("pending");
  expect(types(await client.events("waits"))).toEqual(["TaskCreated", "ApprovalRequested", "ModelMessage"]);

  expect((await client.emit("done", { id: "again", ...inSession })).body.seq).toBe(2);
  expect(seqs((await client.sessionEvents("s")).slice(3))).toEqual([before.length + 1, before.length + 2]);
  await client.update("next", "running", { sessionId: "emptied" });
  expect(seqs(await client.sessionEvents("emptied"))).toEqual([3, 4]);
});
