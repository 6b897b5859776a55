import { type RoomParticipant, type RoomRecord, SEAT_PREFIX } from "@handraise/contracts";
import type { Board } from "./board.ts";
import type { Feed } from "./feed.ts";

/** An identity is new with each job, so an agent goes by its worker's name where it has one. */
const agentIdOf = ({ agentName, identity }: RoomParticipant) => agentName ?? identity;

/** Each LiveKit room that an agent has joined is a task, and its agents are present in a session of that name. */
export const roomFeed: Feed = (dashboard, { bus }, signal) => {
  const since = new Date().toISOString();
  return bus.rooms.follow(({ record }) => {
    if (!record) return;
    const board = dashboard.board(record.namespace);
    // Calls that were over before anybody looked would only bury the ones that are going on.
    if ((record.endedAt ?? since) >= since) show(record, board);
    const leavings = record.participants.filter(({ kind }) => kind === "agent").map(({ leftAt }) => leftAt);
    const leftAt = record.endedAt ?? (leavings.every(Boolean) && leavings.sort().at(-1));
    if (leftAt) board.leaveRoom(record.name, leftAt);
  }, signal);
};

function show({ sid, name, createdAt, endedAt, participants }: RoomRecord, board: Board): void {
  const agents = participants.filter(({ kind, identity }) => kind === "agent" && !identity.startsWith(SEAT_PREFIX));
  const lead = agents.find(({ leftAt }) => !leftAt) ?? agents.at(-1);
  if (!lead) return;
  const title = `Call in ${name}`;
  board.putTask({
    id: sid,
    status: endedAt ? "succeeded" : "running",
    title,
    progress: endedAt ? 100 : 0,
    agentId: agentIdOf(lead),
    sessionId: name,
    createdAt,
    updatedAt: endedAt ?? lead.joinedAt,
    endedAt,
  });
  for (const agent of agents) {
    const presence = { agentId: agentIdOf(agent), status: "active" as const, sessionId: name, action: title };
    board.putPresence(`livekit ${agent.sid}`, agent.leftAt ? undefined : presence);
  }
}
