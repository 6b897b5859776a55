// From a decision to the caller hearing of it. Ours ends when the approved tool begins, or a denial is returned.
import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { DataPacket_Kind } from "livekit-server-sdk";
import { z } from "zod";
import { addBridge } from "../livekit/bridged.ts";
import { isLoud, joinWithSound } from "../sound/caller.ts";
import { findSpeech, HOW_TO_GET_SPEECH, startSpeech } from "../sound/speech.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { Stack } from "../stack/stack.ts";
import { bareSides } from "./job/bare.ts";
import { post } from "./job/side.ts";
import { type Bench, each, interleave, median, timed } from "./measure.ts";

/** Lets the work of the step before end, so that each measurement starts on an idle stack. */
const REST_MS = 25;

export default async function firstSound({ size, report }: Bench) {
  if (!(await findLiveKit())) return console.warn(`*** SKIPPED: ${HOW_TO_GET_LIVEKIT} ***`);
  const speaker = await findSpeech();
  if (!speaker) return console.warn(`*** SKIPPED: ${HOW_TO_GET_SPEECH} ***`);
  const { initializeLogger, llm, voice } = await import("@livekit/agents");
  const { TTS } = await import("@livekit/agents-plugin-openai");
  const { connect } = await import("../../dist/index.js");
  const { Approvals } = await import("../../dist/livekit.js");
  const { ScriptedModel } = await import("../../examples/voice-agent/scripted-model.mjs");
  initializeLogger({ pretty: false, level: "silent" });

  const stack = await Stack.start();
  try {
    const env = { HANDRAISE_LIVEKIT_RECONCILE_MS: "5000" };
    const [{ lk }, speech] = await Promise.all([
      addBridge(stack, { webhooks: true, env }),
      startSpeech(stack, speaker),
    ]);
    const { operator } = stack;
    const decide = (id: string, action: string) =>
      post(`${stack.url}/v1/interventions/${id}/decision`, { action }, { authorization: `Bearer ${operator.token}` });
    const room = await lk.join("bench", "agent", { kind: "agent" });
    const tool = new EventEmitter();
    const refund = llm.tool({
      name: "refund_order",
      description: "Refund an order.",
      parameters: z.object({ orderId: z.string(), dollars: z.number() }),
      execute: async ({ orderId, dollars }) => {
        tool.emit("begun");
        return { refunded: orderId, dollars };
      },
    });
    const to = { topic: "bare", destinationIdentities: ["agent"] };
    const sendPacket = () => lk.rooms.sendData("bench", Buffer.alloc(600, "x"), DataPacket_Kind.RELIABLE, to);
    const lineOver = async (how: object) => {
      const sdk = await connect(how);
      stack.defer(() => sdk.close());
      // As in the other benchmarks, the JIT of every side settles first.
      await each(size(500, 50), 8, () => {
        const [taskId, operation] = [randomUUID(), { name: "warm_up", arguments: { any: randomUUID() } }];
        const onAsked = ({ id }) => decide(id, "approve");
        return sdk.guard({ question: "Go?", taskId, operation }, () => sendPacket(), { onAsked });
      });
      return new Approvals(sdk, room);
    };
    const http = await lineOver({ url: stack.url, token: stack.agentToken, agentId: "over-http" });
    const nats = await lineOver({ nats: stack.agentNats, agentId: "over-nats" });

    async function answering(approvals, tts?: object) {
      const manual = { vad: null, turnHandling: { turnDetection: "manual" } };
      const session = new voice.AgentSession({ llm: new ScriptedModel(), tts, ...manual });
      const guarded = approvals.require(refund);
      const execute = (...call) => guarded.execute(...call).finally(() => tool.emit("returned"));
      const agent = new voice.Agent({ instructions: "", tools: [{ ...guarded, execute }] });
      await session.start({ agent, ...(tts && { room, inputOptions: { audioEnabled: false } }) });
      return session;
    }
    async function asked(session) {
      await session.generateReply({ userInput: "Refund A1 for $49" });
      for (;;) {
        const [open] = (await operator.get("/v1/interventions?status=open")).body.interventions;
        await delay(REST_MS);
        if (open) return open.id;
      }
    }
    const after = (start: number, event: Promise<unknown>) => event.then(() => performance.now() - start);
    async function ours(approvals, action: string) {
      const session = await answering(approvals);
      const id = await asked(session);
      const replying = once(session, "speech_created");
      const taken = after(performance.now(), once(tool, action === "approve" ? "begun" : "returned"));
      await Promise.all([replying, decide(id, action)]);
      await session.waitForIdle();
      await session.close();
      return taken;
    }

    const bare = (await bareSides(stack)).httpAndWrite;
    await each(size(2000, 50), 8, async () => (await bare.ask(0)).decide());
    const sides = {
      async packet() {
        await delay(REST_MS);
        const received = after(performance.now(), once(room, "dataReceived"));
        await sendPacket();
        return received;
      },
      "a denial": () => ours(http, "deny"),
      "an approval": () => ours(http, "approve"),
      "an approval, over NATS": () => ours(nats, "approve"),
      // Last, so that a late packet about the others is not taken for the bare one.
      async "two bare calls with a synced write each"() {
        const [first, second] = [await bare.ask(0), await bare.ask(0)];
        await delay(REST_MS);
        return timed(() => first.decide().then(second.decide));
      },
    };
    await interleave(size(4, 2), sides);
    const { packet, ...others } = await interleave(size(31, 9), sides);
    report("LiveKit's own delivery of a data packet", median(packet), "ms");
    for (const [what, samples] of Object.entries(others)) {
      report(what, median(samples), "ms");
      report(`  in packets: ${what}`, median(samples) / median(packet), "×", "the target is 2 or less");
    }

    const ear = new EventEmitter();
    await joinWithSound(lk, "bench", (sound) => ear.emit(isLoud(sound) ? "sound" : "silence"), 10);
    const session = await answering(http, new TTS({ baseURL: speech.url, apiKey: "unused", voice: "ljspeech" }));
    const [sounds, shares] = [[], []];
    // The first round synthesises the phrases, and the others find them made.
    for (let round = 0; round <= size(3, 1); round++) {
      const id = await asked(session);
      await delay(500);
      const start = performance.now();
      const times = [after(start, once(tool, "begun")), after(start, once(ear, "sound"))];
      const [begun, sound] = await Promise.all([...times, decide(id, "approve")]);
      if (round === 0) report("approval to first sound at the caller, with Piper at work", sound, "ms");
      else {
        sounds.push(sound);
        shares.push((100 * begun) / sound);
      }
      await session.waitForIdle();
    }
    report("approval to first sound at the caller, with the phrase cached", median(sounds), "ms");
    report("  ours of that", median(shares), "%");
    await session.close();
  } finally {
    await stack.close();
  }
}
