import type { llm } from "@livekit/agents";

const SPEAKERS: Record<string, string> = { user: "Caller", assistant: "Agent" };
const MAX_TURN_CHARS = 1000;

/** A turn of the caller or the agent on one line. Anything else has no words. */
export function wordsOf({ role, textContent }: llm.ChatMessage): string {
  const words = SPEAKERS[role] ? [...(textContent?.replace(/[\s\u0085]+/g, " ").trim() ?? "")] : [];
  return words.length > MAX_TURN_CHARS ? `${words.slice(0, MAX_TURN_CHARS).join("")}…` : words.join("");
}

/** The last turns, one a line, so that a caller's words cannot pass for a line of the agent's. */
export function lastTurns(history: llm.ChatContext, count: number): string {
  const lines = history.items.flatMap((item) => {
    if (item.type !== "message") return [];
    const text = wordsOf(item);
    return text ? [`${SPEAKERS[item.role]}: ${text}`] : [];
  });
  return lines.slice(Math.max(0, lines.length - count)).join("\n");
}
