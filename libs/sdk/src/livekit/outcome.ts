import { setTimeout as delay } from "node:timers/promises";
import { voice } from "@livekit/agents";
import { untilIdle } from "./idle.ts";
import type { Takeover } from "./takeover/takeover.ts";

/** The framework starts its reply to a result once the session is idle, and gets this long to do so. */
const SETTLE_MS = 1000;
const RETELLINGS = 2;

const retelling = (name: string) =>
  `You were interrupted. If the caller has not yet heard the latest result of ${name}, tell it now in one sentence. ` +
  "If they have, reply with no text at all.";

/**
 * Has the model tell a result again if the caller spoke over it, which the framework does not.
 * `onHeard` is called whenever a reply that knew the result has been said to its end.
 */
export async function seeOutcomeTold(
  session: voice.AgentSession,
  name: string,
  takeover: Takeover,
  onHeard: () => void,
): Promise<void> {
  const replies: voice.SpeechHandle[] = [];
  const note = ({ source, speechHandle: reply }: voice.SpeechCreatedEvent) => {
    if (source !== "generate_reply") return;
    replies.push(reply);
    reply.addDoneCallback(() => reply.interrupted || onHeard());
  };
  session.on(voice.AgentSessionEventTypes.SpeechCreated, note);
  try {
    for (let retold = 0; ; retold++) {
      for (let seen = -1; seen < replies.length; ) {
        seen = replies.length;
        await takeover.handedBack();
        await untilIdle(session);
        await delay(SETTLE_MS);
        await untilIdle(session);
      }
      // A reply that was prepared while the caller spoke, and never scheduled, was not cut off.
      const wasCutOff = replies.splice(0).some(({ interrupted, scheduled }) => interrupted && scheduled);
      if (!wasCutOff || retold === RETELLINGS) return;
      session.generateReply({ instructions: retelling(name), toolChoice: "none" });
    }
  } catch {
    // The session has closed, so there is nobody to tell.
  } finally {
    session.off(voice.AgentSessionEventTypes.SpeechCreated, note);
  }
}
