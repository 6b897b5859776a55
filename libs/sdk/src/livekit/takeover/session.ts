import { voice } from "@livekit/agents";
import { stayOnTheLine } from "../away.ts";

const { SpeechCreated } = voice.AgentSessionEventTypes;
const HANDED_BACK = "A colleague spoke with the caller, which you could not hear, and has handed the call back to you.";
const CARRY_ON =
  "Tell the caller in one short sentence that you are back, and carry on. " +
  "Tell them any result that they have not heard. Follow your colleague's note, if there is one.";

/** A session that has not started, or has closed, throws, and has nothing to stop. */
function ifRunning(step: () => unknown): void {
  try {
    step();
  } catch {}
}

/** Stops the session from speaking and from hearing. Returns what undoes that, which is harmless to repeat. */
export function silence(session: voice.AgentSession): () => void {
  const { input, output } = session;
  const before = { hears: input.audioEnabled, speaks: output.audioEnabled, writes: output.transcriptionEnabled };
  const set = ({ hears, speaks, writes }: typeof before) => {
    input.setAudioEnabled(hears);
    output.setAudioEnabled(speaks);
    output.setTranscriptionEnabled(writes);
  };
  // The framework has yet to schedule a speech when it announces it.
  const cutOff = ({ speechHandle }: voice.SpeechCreatedEvent) => queueMicrotask(() => speechHandle.interrupt(true));

  session.on(SpeechCreated, cutOff);
  ifRunning(() => session.clearUserTurn());
  ifRunning(() => {
    try {
      session.interrupt();
    } catch {
      session.interrupt({ force: true });
    }
  });
  output.audio?.clearBuffer();
  set({ hears: false, speaks: false, writes: false });
  const letGo = stayOnTheLine(session);

  let silent = true;
  return () => {
    if (!silent) return;
    silent = false;
    session.off(SpeechCreated, cutOff);
    set(before);
    letGo();
  };
}

/** The note is a system message, so that the model keeps it, and nothing that a caller says can pass for one. */
export async function carryOn(session: voice.AgentSession, note: string | undefined): Promise<void> {
  const agent = session.currentAgent;
  const chatCtx = agent.chatCtx.copy();
  chatCtx.addMessage({ role: "system", content: note ? `${HANDED_BACK} Their note: ${note}` : HANDED_BACK });
  await agent.updateChatCtx(chatCtx);
  session.generateReply({ instructions: CARRY_ON });
}
