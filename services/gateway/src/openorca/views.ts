// How the board's state reads in OpenOrca's words. What handraise does not know is 0 or empty.
import type { Agent, Swarm, Task } from "./shapes.ts";
import type { AgentState, Presence, SessionState, TaskState } from "./state.ts";

/** @limit OpenOrca: Agents that a swarm lists */
const MAX_MEMBERS = 50;
const TASK_STATUS = {
  pending: "pending",
  running: "in_progress",
  succeeded: "completed",
  failed: "failed",
  cancelled: "failed",
} as const;
const LIVELIEST_FIRST: Presence["status"][] = ["active", "waiting", "idle", "offline"];

function membersOf(session: SessionState | undefined): string[] {
  const members: string[] = [];
  for (const id of session?.members.keys() ?? []) if (members.push(id) === MAX_MEMBERS) break;
  return members;
}

function liveliest({ presences }: AgentState): Presence | undefined {
  for (const wanted of LIVELIEST_FIRST) {
    for (const presence of presences?.values() ?? []) if (presence.status === wanted) return presence;
  }
  return undefined;
}

function agentStatus(agent: AgentState, presence: Presence | undefined): Agent["status"] {
  if (agent.cards.size > 0) return "intervention_required";
  if (presence && presence.status !== "idle") return presence.status;
  if (agent.running?.size) return "active";
  return agent.left ? "offline" : "idle";
}

export function agentView(agent: AgentState, sessions: Map<string, SessionState>): Agent {
  const asking = agent.cards.newest;
  const task = agent.running?.values().next().value?.facts;
  const presence = liveliest(agent);
  const sessionId = asking?.sessionId ?? presence?.sessionId ?? task?.sessionId;
  return {
    id: agent.id,
    name: agent.name,
    machineId: presence?.machine?.id ?? "",
    machineName: presence?.machine?.name ?? "",
    status: agentStatus(agent, presence),
    domain: "automation",
    integrations: [],
    currentTaskId: asking?.taskId ?? task?.id ?? null,
    currentAction: asking ? "Waiting for a decision" : (presence?.action ?? task?.title ?? ""),
    memoryUsage: 0,
    uptime: presence?.uptime ?? "",
    tasksCompleted: agent.completedToday,
    collaboratingWith: sessionId ? membersOf(sessions.get(sessionId)).filter((id) => id !== agent.id) : [],
    interventionRequired: asking !== undefined,
    interventionReason: asking?.card.question,
    activityLevel: 0,
    loadedCores: [],
    knowledgeContributions: 0,
    graphAccess: "read",
  };
}

export function taskView({ facts, cards }: TaskState, agents: Map<string, AgentState>): Task {
  const agentId = facts.agentId ?? "";
  const asking = facts.endedAt ? undefined : cards.newest?.card;
  return {
    id: facts.id,
    agentId,
    agentName: agents.get(agentId)?.name ?? agentId,
    domain: "automation",
    title: facts.title ?? facts.id,
    description: asking?.question ?? (facts.status === "cancelled" ? "Cancelled" : (facts.reason ?? "")),
    status: asking ? "waiting_approval" : TASK_STATUS[facts.status],
    priority: asking?.priority ?? "medium",
    progress: facts.progress,
    startTime: facts.createdAt,
    integrationsUsed: [],
    collaborators: [],
  };
}

export function swarmView(session: SessionState): Swarm {
  const { id, members, busy, tasks, succeeded } = session;
  const agents = membersOf(session);
  return {
    id,
    name: id,
    objective: "",
    agents,
    leadAgentId: agents[0] ?? "",
    status: members.size < 2 ? "disbanded" : busy > 0 ? "active" : "completed",
    progress: tasks > 0 ? Math.round((100 * succeeded) / tasks) : 0,
    tasksTotal: tasks,
    tasksCompleted: succeeded,
  };
}
