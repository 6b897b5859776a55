import { appendFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { initializeLogger, llm, voice } from "@livekit/agents";
import { Room } from "@livekit/rtc-node";
import { connect } from "handraise";
import { Approvals } from "handraise/livekit";
import { z } from "zod";
import { ScriptedModel } from "../../../examples/voice-agent/scripted-model.mjs";

const { file, lines, ttlMs } = JSON.parse(process.env.SCENE);
initializeLogger({ pretty: false, level: "silent" });
const room = new Room();
await room.connect(process.env.LIVEKIT_URL, process.env.ROOM_TOKEN);
const agent = await connect();
const append = llm.tool({
  name: "append",
  description: "Append a line.",
  parameters: z.object({ line: z.string() }),
  execute: async ({ line }) => appendFileSync(file, `${line}\n`),
});

const session = new voice.AgentSession({
  llm: new ScriptedModel(),
  vad: null,
  turnHandling: { turnDetection: "manual" },
});
const tools = [new Approvals(agent, room).require(append, { ttlMs })];
await session.start({ agent: new voice.Agent({ instructions: "", tools }) });
for (const line of lines) await session.generateReply({ userInput: `Call append again with {"line":"${line}"}` });

const outcomes = () => session.history.items.filter(({ callId, output }) => output && callId.endsWith("_final"));
while (outcomes().length < lines.length) await delay(20);
console.log(outcomes().map(({ output }) => output));
await agent.close();
process.exit();
