import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { servePhone } from "../../examples/voice-agent/phone/server.mjs";
import { addBridge } from "../livekit/bridged.ts";
import { findVenv, HOW_TO_GET_PYTHON } from "../python/venv.ts";
import { CHROMIUM, HOW_TO_GET_CHROMIUM, startBrowser } from "../stack/browser.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, ownScope, sharedStack } from "../stack/vitest.ts";
import { call } from "./caller.ts";
import { findSpeech, HOW_TO_GET_SPEECH, RATE, startSpeech, wavOf } from "./speech.ts";
import { startWorker } from "./workers.ts";

const [livekit, python, speaker] = [await findLiveKit(), await findVenv(), await findSpeech()];
const lacking =
  missing(livekit, HOW_TO_GET_LIVEKIT) || missing(python, HOW_TO_GET_PYTHON) || missing(speaker, HOW_TO_GET_SPEECH);
const LONG = { timeout: 400_000 };

describe.skipIf(lacking)("a caller who speaks, and knows only what Whisper hears", async () => {
  if (lacking) return test("hears the outcome");
  const stack = await sharedStack();
  const { operator } = stack;
  const [{ lk, bridge }, speech] = await Promise.all([
    addBridge(stack, { env: { HANDRAISE_LIVEKIT_RECONCILE_MS: "5000" } }),
    startSpeech(stack, speaker),
  ]);
  const env = {
    ...lk.env,
    HANDRAISE_URL: stack.url,
    HANDRAISE_TOKEN: stack.agentToken,
    VOICE_AGENT_SPEECH_URL: speech.url,
    VOICE_AGENT_SPEAK_EVERY_MS: "3000",
  };
  const [node, py] = await Promise.all([
    startWorker(stack, { ...env, VOICE_AGENT_NAME: "on-node", NODE_OPTIONS: "--require ./test/sound/loudness.cjs" }),
    startWorker(stack, env, python),
  ]);
  const WORKERS = [
    { language: "TypeScript", agent: "on-node", worker: node, orders: 20 },
    { language: "Python", agent: "support", worker: py, orders: 30 },
  ];

  /** A call in which the caller has asked for a refund, and has heard that a person is being asked. */
  async function onHold(
    { agent, worker, orders },
    number: number,
    { onTestFinished, onTestFailed },
    metadata?: object,
  ) {
    const order = orders + number;
    const room = `call-${order}`;
    const caller = await call(lk, speech, room, agent, metadata);
    const questions = async () =>
      (await operator.get(`/v1/interventions?status=all&session=${room}`)).body.interventions;
    /** As on a bad line, the caller repeats what the agent did not understand. */
    async function asksForRefund(answer: RegExp) {
      const either = new RegExp(`${answer.source}|script|ask me`, "i");
      let heard = "";
      for (let tries = 0; tries < 4 && !answer.test(heard); tries++) {
        await caller.say(`Please refund 49 dollars for order number ${order}.`);
        heard = await caller.hears(either, 40_000).catch((error) => error.cause);
      }
      expect(heard).toMatch(answer);
    }
    onTestFinished(() => caller.room.disconnect());
    onTestFailed(() => console.error(worker.output.slice(-5000)));
    await caller.isGreeted();
    await asksForRefund(/check that/i);
    await expect.poll(questions).toHaveLength(1);
    const [asked] = await questions();
    expect(asked.question).toBe(`Refund $49 for order ${order}?`);
    expect(asked.context).toMatch(/^Caller: .*refund/im);
    const refunds = () => worker.stdout.match(new RegExp(`REFUNDED ${order} .*`, "g")) ?? [];
    return { caller, id: asked.id, order, questions, refunds, asksForRefund };
  }

  for (const each of WORKERS) {
    test.concurrent(`${each.language}: asks twice, and hears of one approval`, LONG, async (context) => {
      const { caller, id, order, questions, refunds, asksForRefund } = await onHold(each, 1, context);
      await caller.hears(/still waiting/i);
      await asksForRefund(/already/i);
      expect(refunds()).toEqual([]);
      await operator.decide(id, "approve");
      await caller.hears(/have refunded.*49/i);
      expect(refunds()).toEqual([`REFUNDED ${order} $49`]);
      expect(await questions()).toHaveLength(1);
    });
  }

  for (const each of WORKERS) {
    test.concurrent(
      `${each.language}: is speaking when a denial comes, and hears it all the same`,
      LONG,
      async (context) => {
        const { caller, id, refunds } = await onHold(each, 2, context);
        await caller.hears(/still waiting/i);
        await Promise.all([
          caller.say("Hello? Is anybody there? I have been holding for a while."),
          operator.decide(id, "deny", { reason: "The parcel was delivered." }),
        ]);
        await caller.hears(/was delivered/i);
        expect(refunds()).toEqual([]);
      },
    );
  }

  test.skipIf(missing(CHROMIUM, HOW_TO_GET_CHROMIUM))("the example's page is a phone", LONG, async () => {
    const scope = ownScope();
    // Chromium plays this over and over as its microphone.
    const microphone = join(scope.tempDir(), "microphone.wav");
    const loop = new Int16Array(12 * RATE);
    loop.set(await speech.speak("Please refund 49 dollars for order number 12."), 5 * RATE);
    writeFileSync(microphone, wavOf(loop));
    const phone = await servePhone(lk.env);
    scope.defer(phone.close);
    const newPage = await startBrowser(scope, [
      "--use-fake-ui-for-media-stream",
      "--use-fake-device-for-media-stream",
      `--use-file-for-fake-audio-capture=${microphone}`,
      "--allow-loopback-in-peer-connection",
    ]);
    const { page, faults } = await newPage();
    await page.goto(phone.url);
    await page.getByRole("button", { name: "Call" }).click();

    const asked = async () => (await operator.open()).find(({ question }) => question === "Refund $49 for order 12?");
    await expect.poll(asked, LONG).toBeDefined();
    await operator.decide((await asked()).id, "approve");
    const transcript = () => page.getByRole("log").innerText();
    await expect.poll(transcript, LONG).toMatch(/You: .*order.*Agent: I have refunded \$49 for order 12/s);
    expect(await page.locator("audio").evaluate(({ currentTime }) => currentTime)).toBeGreaterThan(0);
    await page.getByRole("button", { name: "Hang up" }).click();
    await page.getByText("The call has ended.").waitFor();
    expect(faults).toEqual([]);
    expect((await fetch(`${phone.url}/call`, { method: "POST" })).status).toBe(403);
  });

  describe("later", () => {
    for (const each of WORKERS) {
      test.concurrent(`${each.language}: hears that nobody answered`, LONG, async (context) => {
        const { caller, id, refunds } = await onHold(each, 3, context, { ttlMs: 15_000 });
        await caller.hears(/holding|still waiting/i);
        await caller.hears(/nobody answered/i);
        expect([(await operator.read(id)).status, refunds()]).toEqual(["expired", []]);
      });
    }

    // A bridge serves every call, so these two take their turn together, and kill it once both are waiting.
    const waiting = new Set();
    for (const each of WORKERS) {
      test.concurrent(`${each.language}: hears of an approval though the bridge was killed`, LONG, async (context) => {
        const { caller, id, order, refunds } = await onHold(each, 4, context);
        waiting.add(each);
        await expect.poll(() => waiting.size, LONG).toBe(WORKERS.length);
        await bridge.kill();
        await caller.hears(/still waiting/i);
        await operator.decide(id, "approve", { patch: { dollars: 20 } });
        await caller.hears(/have refunded.*(20|twenty)/i);
        expect(refunds()).toEqual([`REFUNDED ${order} $20`]);
      });
    }
  });
});
