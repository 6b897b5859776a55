import { setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import type { voice } from "@livekit/agents";

const LOOK_EVERY_MS = 100;

/** `waitForIdle` alone spins while somebody speaks, and leaves a listener behind at each turn. */
export async function untilIdle(session: voice.AgentSession): Promise<void> {
  while (session.userState !== "listening" || session.agentState === "speaking") await delay(LOOK_EVERY_MS);
  // Each call still leaves a few on this private signal. They end with the session, and Node would warn at the eleventh.
  const closing = (session as unknown as { activity?: { closeAbort?: AbortController } }).activity?.closeAbort;
  if (closing) setMaxListeners(0, closing.signal);
  await session.waitForIdle();
}
