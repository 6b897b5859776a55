import type { voice } from "@livekit/agents";

const holds = new WeakMap<voice.AgentSession, { count: number; timeout: number | null | undefined }>();

/**
 * Keeps the session from taking a silent caller for "away", until the result is called.
 * While it does, the framework never counts as idle, and so would not tell the caller the outcome.
 */
export function stayOnTheLine(session: voice.AgentSession): () => void {
  const options = session.sessionOptions;
  const hold = holds.get(session) ?? { count: 0, timeout: options.userAwayTimeout };
  holds.set(session, hold);
  hold.count++;
  options.userAwayTimeout = null;
  if (session.userState === "away") session._updateUserState("listening");

  let isHeld = true;
  return () => {
    if (!isHeld) return;
    isHeld = false;
    if (--hold.count > 0) return;
    holds.delete(session);
    options.userAwayTimeout = hold.timeout ?? null;
  };
}
