import type { Intervention } from "@handraise/contracts";
import { type llm, voice } from "@livekit/agents";
import type { Agent } from "../../agent.ts";
import { TaskRecorder } from "../../task-recorder.ts";
import { wordsOf } from "../transcript.ts";

const { ConversationItemAdded } = voice.AgentSessionEventTypes;

/** Puts each turn from now until `over` in a question's timeline. It keeps them until it is given the question. */
export function shareTurns(
  agent: Agent,
  session: voice.AgentSession,
  over: AbortSignal,
): (asked: Intervention) => void {
  const early: llm.ChatMessage[] = [];
  let record = (turn: llm.ChatMessage): unknown => early.push(turn);
  const hear = ({ item }: voice.ConversationItemAddedEvent) => item.type === "message" && record(item);
  session.on(ConversationItemAdded, hear);
  over.addEventListener("abort", () => session.off(ConversationItemAdded, hear));

  return ({ id, taskId }) => {
    if (!taskId) return;
    const task = new TaskRecorder(agent, taskId);
    record = (turn) => {
      const contentText = wordsOf(turn);
      try {
        if (contentText)
          task.event({ type: "ModelMessage", contentText, content: { role: turn.role, interventionId: id } });
      } catch (error) {
        agent.link.report(error);
      }
    };
    for (const turn of early) record(turn);
  };
}
