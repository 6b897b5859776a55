import { connect, Unanswered } from "@handraise/sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { ownScope, sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();
const { operator } = stack;
const asked = (id) => expect.poll(() => operator.read(id)).toBeDefined();
const fieldOf = async (id, field) => (await operator.read(id))?.[field];

const WAYS = { HTTP: { url: stack.url, token: stack.agentToken }, NATS: { nats: stack.agentNats } };

async function agentOver(way, name, options = {}) {
  const agent = await connect({ agentId: `${way} ${name}`, ...WAYS[way], ...options });
  onTestFinished(() => agent.close());
  return agent;
}

describe.each(Object.keys(WAYS))("over %s", (way) => {
  test("the short forms tell a denial from a timeout", async () => {
    const agent = await agentOver(way, "short");
    const confirmed = agent.confirm("Go?", { id: `${way} no` });
    const text = agent.input("Name?", { id: `${way} text` });
    await Promise.all([asked(`${way} no`), asked(`${way} text`)]);
    await operator.decide(`${way} no`, "deny");
    await operator.decide(`${way} text`, "approve", { answer: "Åsa" });
    expect(await Promise.all([confirmed, text])).toEqual([false, "Åsa"]);
    const form = agent.form("How many?", { properties: { n: { type: "number", default: 1 } } }, { id: `${way} form` });
    await asked(`${way} form`);
    await operator.decide(`${way} form`, "approve", { answer: {} });
    expect(await form).toEqual({ n: 1 });
    await expect(agent.confirm("Quick?", { ttlMs: 1 })).rejects.toBeInstanceOf(Unanswered);
  });

  test("aborting stops the wait, and withdraws the question only if asked to", async () => {
    const agent = await agentOver(way, "abort");
    const stop = new AbortController();
    const waits = [false, true].map((withdrawOnAbort) =>
      agent
        .ask({ id: `${way} ${withdrawOnAbort}`, question: "?" }, { signal: stop.signal, withdrawOnAbort })
        .catch((error) => error),
    );
    await Promise.all([asked(`${way} false`), asked(`${way} true`)]);
    stop.abort("enough");
    expect(await Promise.all(waits)).toEqual(["enough", "enough"]);
    await expect.poll(() => fieldOf(`${way} true`, "status")).toBe("cancelled");
    expect(await fieldOf(`${way} false`, "status")).toBe("pending");
  });

  test("onResume serves what came while the agent was away, and offers a failed one again", async () => {
    const first = await agentOver(way, "away");
    for (const id of ["early", "late"]) await first.request({ id: `${way} ${id}`, question: "?" });
    await first.close();
    await operator.decide(`${way} early`, "approve");

    const handled = [];
    const errors = [];
    const second = await agentOver(way, "away", { onError: (error) => errors.push(error.message) });
    second.onResume(({ interventionId }) => {
      if (handled.push(interventionId) === 1) throw new Error("not yet");
    });
    await expect.poll(() => fieldOf(`${way} early`, "delivery")).toBe("delivered");
    await operator.decide(`${way} late`, "deny");
    await expect.poll(() => fieldOf(`${way} late`, "delivery")).toBe("delivered");
    expect([handled, errors]).toEqual([[`${way} early`, `${way} early`, `${way} late`], ["not yet"]]);
  });

  test("a refusal is thrown with its code", async () => {
    const agent = await agentOver(way, "wrong");
    await agent.request({ id: `${way} taken`, question: "One?" });
    await expect(agent.ask({ id: `${way} taken`, question: "Two?" })).rejects.toMatchObject({
      code: "request_conflict",
    });
    await expect(agent.ask({ question: "?", ttl: 5 })).rejects.toThrow('unknown field "ttl"');
    expect(await agent.updateTask(`${way} task`, { status: "succeeded" })).toMatchObject({ progress: 100 });
  });
});

test("ask waits through a SIGKILL of everything, and never takes the answer to another question", async () => {
  const agents = await Promise.all(Object.keys(WAYS).map((way) => agentOver(way, "patient")));
  const before = agents.map((agent, index) => agent.ask({ id: `before ${index}`, question: "?" }));
  await Promise.all([asked("before 0"), asked("before 1")]);

  await stack.all("intervention")[0].kill();
  const during = agents.map((agent, index) => agent.ask({ id: `during ${index}`, question: "?" }));
  const clashing = agents.map((agent, index) =>
    agent.ask({ id: `before ${index}`, question: "Other?" }).catch(({ code }) => code),
  );
  await Promise.all([stack.all("gateway")[0].kill(), stack.nodes[0].process.kill()]);
  await Promise.all([stack.nodes[0].start(), ...stack.replicas.map((replica) => replica.start())]);

  for (const id of ["before 0", "before 1", "during 0", "during 1"]) {
    await asked(id);
    await operator.decide(id, "approve");
  }
  expect((await Promise.all([...before, ...during])).map(({ outcome }) => outcome)).toEqual(Array(4).fill("approved"));
  expect(await Promise.all(clashing)).toEqual(["request_conflict", "request_conflict"]);
});

test("importing the SDK loads none of the servers", async () => {
  const script = `await import("handraise");
    const { createRequire } = await import("node:module");
    console.log(JSON.stringify(Object.keys(createRequire(import.meta.url).cache)));`;
  const { stdout } = await ownScope().spawn(process.execPath, ["--input-type=module", "-e", script]).result();
  expect(JSON.parse(stdout).filter((path) => /fastify|pino|prom-client|ajv|nats-io|livekit/.test(path))).toEqual([]);
});
