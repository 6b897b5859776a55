import { tool as langchainTool } from "@langchain/core/tools";
import {
  Annotation,
  Command,
  END,
  entrypoint,
  interrupt,
  MemorySaver,
  Send,
  START,
  StateGraph,
  task,
} from "@langchain/langgraph";
import { durableTool, invokeWithReviews } from "handraise/langgraph";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import "./models/langchain.mjs";
import { turnOf } from "./turn.ts";

const State = Annotation.Root({ log: Annotation({ reducer: (a, b) => a.concat(b), default: () => [] }) });
function graphOf(nodes, options?) {
  const graph = new StateGraph(State).addNode(nodes);
  for (const name of Object.keys(nodes)) graph.addEdge(START, name);
  return graph.compile(options);
}
const running = (nodes, options?) => turnOf(() => invokeWithReviews(graphOf(nodes), {}), options);

test("interrupts in a loop get their own answers, and a task before each runs once", async () => {
  const effect = vi.fn((item) => item);
  const send = task("send", effect);
  const { go, handraise, asked } = running({
    async loop() {
      const log = [];
      for (const item of ["a", "b"]) log.push(await send(item), interrupt(`Keep ${item}?`));
      return { log: [...log, interrupt({ question: "Which?", kind: "choice", choices: ["x", "y"] })] };
    },
  });
  await go();
  handraise.approve(asked("Keep a?"));
  await go();
  handraise.deny(asked("Keep b?"));
  await go();
  handraise.approve(asked("Which?"), { answer: "y" });
  expect((await go()).value.log).toEqual(["a", true, "b", false, "y"]);
  expect(effect.mock.calls).toEqual([["a"], ["b"]]);
});

test("an interrupt can be a form", async () => {
  const constraints = { properties: { n: { type: "number" } } };
  const { go, handraise, asked } = running({
    ask: () => ({ log: [interrupt({ question: "N?", kind: "form", constraints })] }),
  });
  await go();
  handraise.approve(asked("N?"), { answer: { n: 2 } });
  expect((await go()).value.log).toEqual([{ n: 2 }]);
});

test("parallel nodes, one in a subgraph, each get their own answer", async () => {
  const ask = (question) => () => ({ log: [`${question} ${interrupt({ question, cents: 5, token: "t0p" })}`] });
  const { go, handraise, asked } = running({ left: ask("Left?"), right: graphOf({ inner: ask("Right?") }) });
  await go();
  expect(JSON.parse(handraise.pending()[0].context)).toEqual({ cents: 5, token: "[REDACTED]" });
  handraise.approve(asked("Right?"));
  handraise.deny(asked("Left?"));
  expect((await go()).value.log).toEqual(["Left? false", "Right? true"]);
});

test("a timeout never reaches the node as an answer", async () => {
  const { go, handraise } = running({ ask: () => ({ log: [interrupt("Go?")] }) }, { approvalTtlMs: 5 });
  await go();
  handraise.advance(5);
  await expect(go()).rejects.toMatchObject({ code: "approval_expired" });
});

test("a tool called in a node's loop is reviewed where its rule says so, beside an interrupt", async () => {
  const effect = vi.fn(({ cents }) => `paid ${cents}`);
  const plain = langchainTool(effect, { name: "pay", schema: z.object({ cents: z.number() }) });
  const pay = durableTool(plain, { needsApproval: ({ cents }) => cents > 10 });
  const { go, handraise } = running({
    async loop() {
      const log = [];
      for (const cents of [1, 50, 50]) log.push(await pay.invoke({ cents }));
      return { log: [...log, interrupt("Done?"), await pay.invoke({ cents: 60 })] };
    },
  });
  let reviews = 0;
  for (; (await go()).status === "hibernated"; reviews++) handraise.approve(handraise.pending()[0].id);
  expect((await go()).value.log).toEqual(["paid 1", "paid 50", "paid 50", true, "paid 60"]);
  expect([reviews, effect.mock.calls.length]).toEqual([4, 4]);
  for (const way of ["invoke", "call"]) await expect(pay[way]({ cents: 50 })).rejects.toThrow(/only under/);
});

test.each([
  [/breakpoint/, {}, { interruptBefore: ["only"] }],
  [/from handraise alone/, new Command({ resume: true }), {}],
  [/thread_id/, {}, { checkpointer: new MemorySaver() }],
])("it is refused: %s", async (message, input, options) => {
  const { go } = turnOf(() => invokeWithReviews(graphOf({ only: () => ({}) }, options), input));
  await expect(go()).rejects.toThrow(message);
});

const thread = { configurable: { thread_id: "7" } };
const asks = (question) => ({ log: [`${question} ${interrupt(question)}`] });
const approves = (question) => !question.includes("b");
const chain = (nodes, options?) =>
  new StateGraph(State).addSequence(nodes).addEdge(START, Object.keys(nodes)[0]).compile(options);

/** The loop of LangGraph's own docs. */
async function plainly(graph) {
  const asked = [];
  for (let result = await graph.invoke({ log: [] }, thread); ; ) {
    if (!result.__interrupt__) return { result, asked: asked.sort() };
    asked.push(...result.__interrupt__.map(({ value }) => value));
    const resume = Object.fromEntries(result.__interrupt__.map(({ id, value }) => [id, approves(value)]));
    result = await graph.invoke(new Command({ resume }), thread);
  }
}

const SHAPES = {
  "one subgraph that a node calls several times": (options) => {
    const inner = chain({ ask: ({ log }) => asks(log[0]) });
    async function outer() {
      const log = [];
      for (const item of ["a", "b", "c"]) log.push(...(await inner.invoke({ log: [item] })).log);
      return { log };
    }
    return chain({ outer }, options);
  },
  "subgraphs two deep": (options) =>
    chain(
      { first: () => asks("a"), outer: chain({ inner: chain({ b: () => asks("b"), c: () => asks("c") }) }) },
      options,
    ),
  "a subgraph with a memory of its own": (options) =>
    chain({ inner: chain({ ask: () => asks("a") }, { checkpointer: true }), last: () => asks("b") }, options),
  "branches made with Send": (options) =>
    new StateGraph(State)
      .addNode("ask", ({ item }) => asks(item))
      .addConditionalEdges(START, () => ["a", "b", "c"].map((item) => new Send("ask", { item })))
      .compile(options),
  "a cycle that is routed by the answer": (options) => {
    const review = ({ log }) => {
      const item = ["b1", "b2", "a"][log.length];
      return new Command({ update: { log: [item] }, goto: interrupt(item) ? END : "review" });
    };
    return new StateGraph(State)
      .addNode("review", review, { ends: ["review", END] })
      .addEdge(START, "review")
      .compile(options);
  },
  "a handoff from a subgraph to its parent": (options) => {
    const inner = chain({ pass: () => new Command({ graph: Command.PARENT, goto: "billing", update: asks("a") }) });
    return new StateGraph(State)
      .addNode("front", inner, { ends: ["billing"] })
      .addNode("billing", () => asks("b"))
      .addEdge(START, "front")
      .compile(options);
  },
  "the functional API": (options) => {
    const ask = task("ask", (item) => asks(item).log[0]);
    return entrypoint({ name: "flow", ...options }, async () => ({
      log: [await ask("a"), ...(await Promise.all([ask("b"), ask("c")]))],
    }));
  },
};

describe.each(Object.entries(SHAPES))("%s", (_, build) => {
  const historyOf = async (graph) => {
    const history = [];
    for await (const { values, next, metadata } of graph.getStateHistory(thread))
      history.push([values, next, metadata.step]);
    return history;
  };

  test.each(["without", "with"])("gives what LangGraph gives alone, %s a checkpointer", async (own) => {
    const alone = build({ checkpointer: new MemorySaver() });
    const expected = await plainly(alone);
    const graph = build(own === "with" ? { checkpointer: new MemorySaver() } : {});
    const asked = [];
    const result = await turnOf(() => invokeWithReviews(graph, { log: [] }, thread)).settle(({ question }) => {
      asked.push(question);
      return approves(question);
    });
    expect({ result, asked: asked.sort() }).toEqual(expected);
    if (own === "with") expect(await historyOf(graph)).toEqual(await historyOf(alone));
  });
});

describe("a graph's own checkpointer", () => {
  /** Like a database's: its versions are text, and it stores only the channels that it is told are new. */
  class ByChannel extends MemorySaver {
    blobs = new Map();
    getNextVersion = (current = "0") => `${Number(current) + 1}`.padStart(8, "0");
    put(config, { channel_values, ...checkpoint }, metadata, versions) {
      for (const [name, version] of Object.entries(versions))
        this.blobs.set(`${name} ${version}`, channel_values[name]);
      return super.put(config, { ...checkpoint, channel_values: {} }, metadata);
    }
    async getTuple(config) {
      const tuple = await super.getTuple(config);
      for (const [name, version] of Object.entries(tuple?.checkpoint.channel_versions ?? {})) {
        const value = this.blobs.get(`${name} ${version}`);
        if (value !== undefined) tuple.checkpoint.channel_values[name] = value;
      }
      return tuple;
    }
  }

  test("holds the thread from turn to turn, shows the pause, and keeps nothing of a round that failed", async () => {
    const first = vi.fn(() => ({})).mockRejectedValueOnce(new Error("down"));
    const graph = chain({ first, ask: () => asks("a") }, { checkpointer: new ByChannel() });
    const saying = (text) => turnOf(() => invokeWithReviews(graph, { log: [text] }, thread));
    const turn = saying("one");
    await expect(turn.go()).rejects.toThrow("down");
    await turn.go();
    expect(await graph.getState(thread)).toMatchObject({ next: ["ask"], tasks: [{ interrupts: [{ value: "a" }] }] });
    await turn.settle();
    const log = ["one", "a true", "two", "a true"];
    expect(await saying("two").settle()).toEqual({ log });
    expect(await graph.getState(thread)).toMatchObject({ values: { log }, next: [] });
  });

  test("may be in memory, and lost with its process", async () => {
    let graph: unknown;
    const turn = turnOf(() => {
      graph = chain({ a: () => asks("a"), c: () => asks("c") }, { checkpointer: new MemorySaver() });
      return invokeWithReviews(graph, {}, thread);
    });
    expect(await turn.settle()).toEqual({ log: ["a true", "c true"] });
    expect((await graph.getState(thread)).values).toEqual({ log: ["a true", "c true"] });
  });

  test("a thread that other code has resumed is not run a second time", async () => {
    const act = vi.fn(() => ({}));
    const graph = chain({ ask: () => asks("a"), act }, { checkpointer: new MemorySaver() });
    const turn = turnOf(() => invokeWithReviews(graph, {}, thread));
    await turn.go();
    await graph.invoke(new Command({ resume: true }), thread);
    await expect(turn.settle()).rejects.toThrow(/thread went on/);
    expect(act).toHaveBeenCalledOnce();
  });
});

test("the journal does not grow by the whole state with every step", async () => {
  const text = Array.from({ length: 20_000 }, (_, at) => (at * 7919) % 10_007).join();
  const steps = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`step${at}`, () => ({ log: [at] })]));
  const graph = chain({ first: () => ({ log: [text] }), ...steps, ask: () => asks("a") });
  const { snapshot } = await turnOf(() => invokeWithReviews(graph, {})).go();
  expect(JSON.stringify(snapshot.journal).length).toBeLessThan(2 * text.length);
});
