// From a decision to the caller hearing of it. "Ours" ends when the framework starts its reply to the tool's result.
import { EventEmitter, once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { DataPacket_Kind } from "livekit-server-sdk";
import { z } from "zod";
import { addBridge } from "../livekit/bridged.ts";
import { isLoud, joinWithSound } from "../sound/caller.ts";
import { findSpeech, HOW_TO_GET_SPEECH, startSpeech } from "../sound/speech.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { Stack } from "../stack/stack.ts";
import { type Bench, interleave, median, timed } from "./measure.ts";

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
    const room = await lk.join("bench", "agent", { kind: "agent" });
    const refund = llm.tool({
      name: "refund_order",
      description: "Refund an order.",
      parameters: z.object({ orderId: z.string(), dollars: z.number() }),
      execute: async ({ orderId, dollars }) => ({ refunded: orderId, dollars }),
    });
    const lineOver = async (how: object) => {
      const sdk = await connect(how);
      stack.defer(() => sdk.close());
      return new Approvals(sdk, room);
    };
    const http = await lineOver({ url: stack.url, token: stack.agentToken, agentId: "over-http" });
    const nats = await lineOver({ nats: stack.agentNats, agentId: "over-nats" });

    async function answering(approvals, tts?: object) {
      const manual = { vad: null, turnHandling: { turnDetection: "manual" } };
      const session = new voice.AgentSession({ llm: new ScriptedModel(), tts, ...manual });
      const agent = new voice.Agent({ instructions: "", tools: [approvals.require(refund)] });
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
    async function untilReply(approvals, action: string) {
      const session = await answering(approvals);
      const id = await asked(session);
      const replying = after(performance.now(), once(session, "speech_created"));
      await Promise.all([replying, operator.decide(id, action)]);
      await session.waitForIdle();
      await session.close();
      return replying;
    }

    let plain = 0;
    const sides = {
      async packet() {
        await delay(REST_MS);
        const received = after(performance.now(), once(room, "dataReceived"));
        const to = { topic: "bare", destinationIdentities: ["agent"] };
        await lk.rooms.sendData("bench", Buffer.alloc(600, "x"), DataPacket_Kind.RELIABLE, to);
        return received;
      },
      denial: () => untilReply(http, "deny"),
      approval: () => untilReply(http, "approve"),
      overNats: () => untilReply(nats, "approve"),
      // Last, so that a late packet about the others is not taken for the bare one.
      async decision() {
        const id = `plain-${++plain}`;
        await stack.agent.ask({ id, question: "Refund?" });
        await delay(REST_MS);
        return timed(() => operator.decide(id, "approve"));
      },
    };
    await interleave(size(25, 5), sides);
    const samples = await interleave(size(45, 15), sides);
    const [packet, decision] = [median(samples.packet), median(samples.decision)];
    report("LiveKit's own delivery of a data packet", packet, "ms");
    report("a decision with no agent waiting, to its answer", decision, "ms");
    const ours = {
      "a denial": samples.denial,
      "an approval": samples.approval,
      "an approval, over NATS": samples.overNats,
    };
    for (const [what, each] of Object.entries(ours)) {
      report(`ours, from sending the decision: ${what}`, median(each), "ms");
      report(`  in packets: ${what}`, median(each) / packet, "×", "the target is 2 or less");
      report(`  without the decision's own time: ${what}`, (median(each) - decision) / packet, "×");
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
      const times = [after(start, once(session, "speech_created")), after(start, once(ear, "sound"))];
      const [reply, sound] = await Promise.all([...times, operator.decide(id, "approve")]);
      if (round === 0) report("approval to first sound at the caller, with Piper at work", sound, "ms");
      else {
        sounds.push(sound);
        shares.push((100 * reply) / sound);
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
