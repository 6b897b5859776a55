// A support agent whose refunds need a person's approval. See README.md.
import { fileURLToPath } from "node:url";
import { cli, defineAgent, llm, ServerOptions, voice } from "@livekit/agents";
import * as openai from "@livekit/agents-plugin-openai";
import { connect } from "handraise";
import { Approvals } from "handraise/livekit";
import { z } from "zod";
import { ScriptedModel } from "./scripted-model.mjs";

const AGENT_NAME = process.env.VOICE_AGENT_NAME || "support";
const { VOICE_AGENT_LLM, VOICE_AGENT_STT, VOICE_AGENT_TTS, VOICE_AGENT_SPEECH_URL } = process.env;
const { VOICE_AGENT_TTL_MS, VOICE_AGENT_SPEAK_EVERY_MS } = process.env;

function speechModels() {
  if (!VOICE_AGENT_SPEECH_URL) return { stt: VOICE_AGENT_STT || undefined, tts: VOICE_AGENT_TTS || undefined };
  const local = { baseURL: VOICE_AGENT_SPEECH_URL, apiKey: "unused" };
  return {
    stt: VOICE_AGENT_STT || new openai.STT({ ...local, useRealtime: false }),
    tts: VOICE_AGENT_TTS || new openai.TTS({ ...local, voice: "ljspeech" }),
  };
}

const refundOrder = llm.tool({
  description: "Refund an order.",
  parameters: z.object({ orderId: z.string(), dollars: z.number().positive() }),
  async execute({ orderId, dollars }) {
    console.log(`REFUNDED ${orderId} $${dollars}`);
    return { refunded: orderId, dollars };
  },
});

export default defineAgent({
  async entry(ctx) {
    const handraise = await connect({ agentId: AGENT_NAME });
    ctx.addShutdownCallback(() => handraise.close());
    const approvals = new Approvals(handraise, ctx.room);
    // A dispatch may set the deadline for its call.
    const { ttlMs = Number(VOICE_AGENT_TTL_MS) || undefined } = JSON.parse(ctx.job.metadata || "{}");

    const agent = new voice.Agent({
      instructions: "You answer a shop's phone, and can refund orders. Be brief.",
      tools: {
        refund_order: approvals.require(refundOrder, {
          question: ({ orderId, dollars }) => `Refund $${dollars} for order ${orderId}?`,
          ttlMs,
          whileWaiting: "Thank you for holding. I am still waiting for my colleague.",
          speakEveryMs: Number(VOICE_AGENT_SPEAK_EVERY_MS) || 6000,
        }),
      },
    });

    // With no speech models the agent reads and writes the room's chat.
    const { stt, tts } = speechModels();
    const session = new voice.AgentSession({
      llm: VOICE_AGENT_LLM || new ScriptedModel(),
      stt,
      tts,
      vad: stt ? undefined : null,
      turnHandling: { turnDetection: stt ? "vad" : "manual" },
    });
    approvals.attend(session);
    await ctx.connect();
    await session.start({
      agent,
      room: ctx.room,
      inputOptions: { audioEnabled: Boolean(stt) },
      // With a longer queue than the default, the voice does not stutter on a busy laptop.
      outputOptions: { audioEnabled: Boolean(tts), queueSizeMs: 1000 },
    });

    // An agent that replaces one that died picks up what that one was waiting for.
    const earlier = await approvals.unfinished({ signal: AbortSignal.timeout(5000) }).catch(() => []);
    const unfinished = earlier.flatMap(({ operation }) => operation ?? []);
    if (unfinished.length === 0) session.say("Hello. How can I help?");
    for (const { name, arguments: args } of unfinished) {
      session.generateReply({ userInput: `(The call dropped. Call ${name} again with ${JSON.stringify(args)}.)` });
    }
  },
});

const file = fileURLToPath(import.meta.url);
if (process.argv[1] === file) {
  const port = Number(process.env.VOICE_AGENT_PORT) || 8081;
  // A worker refuses calls while its machine is busy, which a laptop often is.
  const options = { agent: file, agentName: AGENT_NAME, loadFunc: async () => 0 };
  cli.runApp(
    new ServerOptions({ ...options, host: "127.0.0.1", port, numIdleProcesses: 1, initializeProcessTimeout: 60_000 }),
  );
}
