import {
  AgentStance,
  HandraiseError,
  type InterventionRecord,
  type SeatMode,
  STANCE_ATTRIBUTE,
  vouchFor,
} from "@handraise/contracts";
import type { ParticipantInfo } from "livekit-server-sdk";
import { participantOf } from "../rooms/facts.ts";
import { placeOf } from "../rooms/state.ts";
import { ENDINGS } from "./rules.ts";

const NOT_CALLERS = ["agent", "egress"];
const OLD_AGENT =
  "This agent cannot fall silent. It needs a newer handraise SDK, or a call of approvals.attend(session).";

export const hasCaller = (present: ParticipantInfo[]): boolean =>
  present.map(participantOf).some(({ kind, hidden }) => !hidden && !NOT_CALLERS.includes(kind));

export function stanceOf(participant: ParticipantInfo): AgentStance | undefined {
  if (participantOf(participant).kind !== "agent") return undefined;
  try {
    return AgentStance.parse(JSON.parse(participant.attributes[STANCE_ATTRIBUTE] ?? ""));
  } catch {
    return undefined;
  }
}

/**
 * Why each way of joining is closed, going by who is in the room. Any agent can name a room in its request, so the
 * agent in that room must own to the question. One whose SDK cannot is known by its name, in the rooms' own namespace.
 */
export function closedModes(
  question: InterventionRecord,
  present: ParticipantInfo[],
  roomsNamespace: string,
): Partial<Record<SeatMode, HandraiseError>> {
  const both = (error: HandraiseError) => ({ listen: error, speak: error });
  if (!hasCaller(present)) return both(new HandraiseError("stale", ENDINGS.call_over));
  const agent = present.find(({ identity }) => identity === placeOf(question)?.identity);
  if (!agent) return both(new HandraiseError("unavailable", "The agent that asked is not in the call just now."));

  const stance = stanceOf(agent);
  const { kind, agentName } = participantOf(agent);
  const isOwn = stance
    ? stance.asked.includes(vouchFor(question))
    : kind === "agent" && agentName === question.agentId && question.namespace === roomsNamespace;
  if (!isOwn)
    return both(new HandraiseError("forbidden", "The agent in this call has not said that the question is its own."));
  return stance?.yields ? {} : { speak: new HandraiseError("forbidden", OLD_AGENT) };
}
