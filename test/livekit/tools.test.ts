import { connect } from "@handraise/sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { addBridge } from "./bridged.ts";

describe.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT))("a tool that needs approval", async () => {
  if (!(await findLiveKit())) return test("tells the model how it ended");
  const stack = await sharedStack();
  const { operator } = stack;
  const { lk } = await addBridge(stack);
  const { initializeLogger, llm, voice } = await import("@livekit/agents");
  const { Approvals } = await import("../../libs/sdk/src/entries/livekit.ts");
  const { ScriptedModel } = await import("../../examples/voice-agent/scripted-model.mjs");
  initializeLogger({ pretty: false, level: "silent" });
  let calls = 0;

  /** A real session in which the caller has just asked for a refund. */
  async function call({
    options = {},
    execute = (args, _call): unknown => ({ refunded: args.orderId }),
    token = stack.agentToken,
    userAwayTimeout = 15,
  } = {}) {
    const name = `call-${++calls}`;
    const errors = [];
    const sdk = await connect({ url: stack.url, token, onError: (error) => errors.push(error) });
    const ran = [];
    const tool = llm.tool({
      name: "refund_order",
      description: "Refund an order.",
      parameters: z.object({ orderId: z.string(), dollars: z.number().positive() }),
      execute: async (args, call) => ran.push(args) && execute(args, call),
    });
    const approvals = new Approvals(sdk, await lk.join(name, "agent"));
    const session = new voice.AgentSession({
      llm: new ScriptedModel(),
      vad: null,
      userAwayTimeout,
      turnHandling: { turnDetection: "manual" },
    });
    onTestFinished(() => session.close().then(() => sdk.close()));
    await session.start({
      agent: new voice.Agent({ instructions: "Help.", tools: [approvals.require(tool, options)] }),
    });
    const say = (userInput = "Refund A1 for $49") => session.generateReply({ userInput, toolChoice: "auto" });
    const turn = say();

    const outputs = () =>
      session.history.items.filter(
        ({ type, output }) => type === "function_call_output" && !output.includes("has updated"),
      );
    const asked = async () => (await operator.get(`/v1/interventions?status=open&session=${name}`)).body.interventions;
    return {
      session,
      ran,
      errors,
      say,
      asked,
      isCutOff: () => turn.interrupted,
      hears: (words) =>
        expect
          .poll(() => session.history.items.map(({ role, textContent }) => role === "assistant" && textContent).join())
          .toContain(words),
      /** How the question's record says that the tool ran. */
      reported: ({ id }) => expect.poll(async () => (await operator.read(id)).execution?.status),
      async question() {
        await expect.poll(asked).toHaveLength(1);
        return (await asked())[0];
      },
      async result(count = 1) {
        await expect.poll(outputs).toHaveLength(count);
        const { output } = outputs().at(-1);
        return output.startsWith("{") ? JSON.parse(output) : output;
      },
    };
  }
  const taskEnds = (id, status) =>
    expect.poll(async () => (await stack.bus.tasks.read(`default.${id.replaceAll(":", "=3A")}`)).status).toBe(status);

  test("outlives an interruption, is asked about once however often it is called, and runs once", async () => {
    const { session, question, asked, result, ran, say } = await call();
    const { id } = await question();
    await session.interrupt().await;
    say();
    expect(await result()).toMatchObject({ status: "duplicate" });
    expect(await asked()).toHaveLength(1);
    await operator.decide(id, "approve");
    expect(await result(2)).toEqual({ refunded: "A1" });
    expect(ran).toEqual([{ orderId: "A1", dollars: 49 }]);
    await taskEnds(id, "succeeded");
  });

  test("has the model speak to the caller for as long as it waits, with no warning from Node", async () => {
    const { session, errors } = await call({ options: { speakEveryMs: 50 } });
    const warned = (warning) => errors.push(warning);
    process.on("warning", warned);
    onTestFinished(() => void process.off("warning", warned));
    const spoken = () => session.history.items.filter(({ role }) => role === "assistant").length;
    await expect.poll(spoken).toBeGreaterThan(12);
    expect(errors).toEqual([]);
  });

  const view = { kind: "code", text: "/orderId" };
  test.each([view, ({ orderId }) => orderId && view])("takes a view, or a function that gives one", async (given) => {
    const { question } = await call({ options: { view: given } });
    expect([(await question()).view].flat()).toEqual([view]);
  });

  test("a caller who waits in silence is not taken for away until the outcome is told", async () => {
    const options = { speakEveryMs: 300, whileWaiting: ({ session, step }) => session.say(`Holding ${step}.`) };
    const { session, question, hears } = await call({ options, userAwayTimeout: 0.1 });
    await hears("Holding 1.");
    await operator.decide((await question()).id, "approve");
    await hears("I have refunded");
    await expect.poll(() => session.userState).toBe("away");
  });

  test("the outcome cuts the waiting words short", async () => {
    const begun = [];
    const whileWaiting = ({ session }) => begun.push(session.say(new ReadableStream()));
    const { question, hears } = await call({ options: { speakEveryMs: 50, whileWaiting } });
    await expect.poll(() => begun.length).toBe(1);
    await operator.decide((await question()).id, "deny");
    await hears("declined");
  });

  test("an outcome that the caller spoke over is told again, and until then the same call is not asked anew", async () => {
    const { session, question, asked, result, hears, say, ran } = await call();
    const { id } = await question();
    await hears("Let me check");
    const speakOver = (words) =>
      session.once("speech_created", ({ speechHandle }) =>
        queueMicrotask(() => void (speechHandle.interrupt() && say(words))),
      );
    speakOver("Refund A1 for $49");
    await operator.decide(id, "approve");
    expect(await result(2)).toMatchObject({ status: "duplicate", reason: expect.stringContaining("carried out") });
    await hears("I have refunded");
    expect([await asked(), ran.length]).toEqual([[], 1]);

    say();
    expect((await question()).context).toMatch(/^Earlier in this call, the same request was approved and carried out/);
  });

  test("a tool whose caller spoke over the asking can still speak, and cannot be cancelled as it runs", async () => {
    let finish;
    const execute = (_, { ctx }) => {
      ctx.disallowInterruptions();
      return ctx.filler("One moment.", () => new Promise((resolve) => (finish = resolve)));
    };
    const { session, question, hears, say, result, isCutOff } = await call({
      execute,
      options: { context: () => void session.interrupt() },
    });
    const { id, operation } = await question();
    expect(isCutOff()).toBe(true);
    await operator.decide(id, "approve");
    await hears("One moment.");
    say(`Call lk_agents_cancel_task again with {"call_id":"${operation.callId}"}`);
    expect(await result()).toContain("not cancellable");
    finish({ refunded: "A1" });
    expect(await result(2)).toEqual({ refunded: "A1" });
  });

  test("can be cancelled by the model while it waits, and not once it runs", async () => {
    const cancel = ({ operation }) => `Call lk_agents_cancel_task again with {"call_id":"${operation.callId}"}`;
    const waiting = await call();
    const asked = await waiting.question();
    waiting.say(cancel(asked));
    await expect.poll(() => operator.read(asked.id)).toMatchObject({ status: "cancelled" });

    let finish;
    const running = await call({
      execute: () =>
        new Promise((resolve) => {
          finish = resolve;
        }),
    });
    const approved = await running.question();
    await operator.decide(approved.id, "approve");
    await expect.poll(() => running.ran).toHaveLength(1);
    running.say(cancel(approved));
    expect(await running.result()).toContain("not cancellable");
    finish({ refunded: "A1" });
    expect(await running.result(2)).toEqual({ refunded: "A1" });
  });

  test("a denial and a timeout each say which it was", async () => {
    const denied = await call();
    await operator.decide((await denied.question()).id, "deny", { reason: "Too late." });
    expect(await denied.result()).toMatchObject({ status: "denied", reason: "Too late." });
    const expired = await call({ options: { ttlMs: 200 } });
    expect(await expired.result()).toMatchObject({ status: "expired" });
    expect([...denied.ran, ...expired.ran]).toEqual([]);
  });

  test("runs with the reviewer's edit, and tells the model of it", async () => {
    const { question, result, ran } = await call();
    await operator.decide((await question()).id, "approve", { patch: { dollars: 20 } });
    expect(await result()).toMatchObject({ arguments: { dollars: 20 }, result: { refunded: "A1" } });
    expect(ran).toEqual([{ orderId: "A1", dollars: 20 }]);
  });

  test.each([{ dollars: -1 }, { dolars: 20 }])("does not run with the edit %j", async (patch) => {
    const { question, result, ran } = await call();
    const { id } = await question();
    await operator.decide(id, "approve", { patch });
    expect(await result()).toMatchObject({ status: "invalid_edit" });
    expect(ran).toEqual([]);
    await taskEnds(id, "failed");
  });

  test.each([
    ["returns nothing", () => undefined, "Done."],
    [
      "throws a ToolError",
      () => Promise.reject(new llm.ToolError("No such order.")),
      { status: "failed", reason: "No such order." },
    ],
    ["throws another error", () => Promise.reject(new Error("db password")), { status: "failed" }],
  ])("the model hears of it when the tool %s", async (_, execute, expected) => {
    const { question, result } = await call({ execute });
    await operator.decide((await question()).id, "approve");
    expect(await result()).toEqual(
      typeof expected === "string" ? expected : { ...expected, message: expect.any(String) },
    );
  });

  test("can hand the call to another agent", async () => {
    const agent = new voice.Agent({ instructions: "Billing." });
    const { question, session } = await call({ execute: () => llm.handoff({ agent }) });
    await operator.decide((await question()).id, "approve");
    await expect.poll(() => session.currentAgent === agent).toBe(true);
  });

  test("does not run when the question cannot be asked", async () => {
    const { result, ran, errors } = await call({ token: "revoked" });
    expect(await result()).toMatchObject({ status: "unavailable" });
    expect(ran).toEqual([]);
    expect(errors).toMatchObject([{ code: "unauthorized" }]);
  });

  test("runs unasked only where `when` says false", async () => {
    const small = await call({ options: { when: ({ dollars }) => dollars > 100 } });
    expect(await small.result()).toEqual({ refunded: "A1" });
    const unsure = await call({ options: { when: () => undefined } });
    await unsure.question();
    expect(unsure.ran).toEqual([]);
  });

  test("a session that closes withdraws the question, and does not wait for the reviewer", async () => {
    const { question, session, ran } = await call();
    const { id } = await question();
    await session.close();
    await expect.poll(() => operator.read(id)).toMatchObject({ status: "cancelled", delivery: "delivered" });
    await taskEnds(id, "cancelled");
    expect(ran).toEqual([]);
  });

  test.each([
    ["succeeded", () => "Done."],
    ["failed", () => Promise.reject(new Error("declined"))],
  ])("the record says that it %s", async (status, execute) => {
    const { question, reported } = await call({ execute });
    const asked = await question();
    await operator.decide(asked.id, "approve", { patch: { dollars: 5 } });
    await reported(asked).toBe(status);
  });
});
