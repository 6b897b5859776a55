// A voice agent whose every sentence is a tone. It refunds on "refund", and on "drone" talks for a minute unstoppably.
import { initializeLogger, llm, tts, voice } from "@livekit/agents";
import { AudioFrame, Room } from "@livekit/rtc-node";
import { connect } from "handraise";
import { Approvals } from "handraise/livekit";

initializeLogger({ pretty: false, level: "error" });
const RATE = 24_000;
const tenth = Int16Array.from({ length: RATE / 10 }, (_, at) => 8000 * Math.sin((2 * Math.PI * 500 * at) / RATE));

class Reply extends llm.LLMStream {
  async run() {
    const last = this.chatCtx.items.findLast(
      ({ type, role, textContent }) =>
        type === "function_call_output" || role === "user" || /^A colleague/.test(textContent),
    );
    const refund = llm.FunctionCall.create({ callId: `call_${Date.now()}`, name: "refund", args: "{}" });
    const delta =
      last.textContent === "refund"
        ? { toolCalls: [refund] }
        : { content: `${last.role ?? "result"}: ${last.output ?? last.textContent}` };
    this.queue.put({ id: "reply", delta: { role: "assistant", ...delta } });
  }
}

class Parrot extends llm.LLM {
  label = () => "parrot";
  chat(options) {
    return new Reply(this, { connOptions: { maxRetry: 0 }, ...options });
  }
}

class Mute extends tts.TTS {
  label = "mute";
}

class Toned extends voice.Agent {
  async ttsNode(text) {
    let words = "";
    for await (const part of text) words += part;
    const tenths = words === "Droning." ? 600 : 6;
    return ReadableStream.from(
      Array.from({ length: tenths }, () => new AudioFrame(tenth.slice(), RATE, 1, tenth.length)),
    );
  }
}

const room = new Room();
const approvals = new Approvals(await connect({ agentId: "support" }), room);
const refund = llm.tool({ description: "Refund.", execute: async () => console.log("REFUNDED") ?? "Refunded." });
const agent = new Toned({
  instructions: "",
  tools: {
    refund: approvals.require(refund, {
      question: "Refund?",
      ttlMs: 600_000,
      whileWaiting: "Waiting.",
      speakEveryMs: 1000,
    }),
  },
});
const session = new voice.AgentSession({
  llm: new Parrot(),
  tts: new Mute(RATE, 1, { streaming: false }),
  vad: null,
  userAwayTimeout: 4,
  turnHandling: { turnDetection: "manual" },
});
room.on(
  "dataReceived",
  (_data, _from, _kind, topic) => topic === "drone" && session.say("Droning.", { allowInterruptions: false }),
);
await room.connect(process.env.LIVEKIT_URL, process.env.ROOM_TOKEN, { autoSubscribe: true, dynacast: false });
if (process.env.REPLACES) approvals.attend(session);
await session.start({ agent, room, record: false, outputOptions: { syncTranscription: false } });
console.log("READY");
