import { type Instant, instant, sameJson } from "@handraise/contracts";
import { LRUCache } from "lru-cache";
import type { FleetHealth, OrcaEvent, Snapshot } from "./shapes.ts";
import {
  type AgentState,
  type CardState,
  OpenCards,
  type Presence,
  Recent,
  type SessionState,
  type TaskFacts,
  type TaskState,
} from "./state.ts";
import { agentView, swarmView, taskView } from "./views.ts";

/** Whatever has an open card is always shown. Of the rest, only this many of the most recent. */
const KEPT = { runningTasks: 1000, endedTasks: 200, idleAgents: 200, leftRooms: 10_000 };

const today = () => instant().slice(0, 10);

/** One namespace's agents, tasks and swarms. A change costs the same however many there are. */
export class Fleet {
  readonly #agents = new Map<string, AgentState>();
  readonly #tasks = new Map<string, TaskState>();
  readonly #sessions = new Map<string, SessionState>();
  readonly #presences = new Map<string, Presence>();
  readonly #changed = { agents: new Set<AgentState>(), tasks: new Set<TaskState>(), sessions: new Set<SessionState>() };
  readonly #counts = new Map<string, number>();
  readonly #runningTasks = new Recent<TaskState>(KEPT.runningTasks, (task) => this.#forgetTask(task));
  readonly #endedTasks = new Recent<TaskState>(KEPT.endedTasks, (task) => this.#forgetTask(task));
  readonly #idleAgents = new Recent<AgentState>(KEPT.idleAgents, (agent) => this.#forgetAgent(agent));
  readonly #leftAt = new LRUCache<string, Instant>({ max: KEPT.leftRooms });
  #day = today();
  #completedToday = 0;

  task(id: string): TaskState | undefined {
    return this.#tasks.get(id);
  }

  /** Notes that an agent exists, or that something about it has changed. */
  touchAgent(id: string, name?: string): AgentState {
    let agent = this.#agents.get(id);
    if (!agent) {
      agent = { id, name: id, cards: new OpenCards(), references: 0, left: false, completedToday: 0 };
      this.#agents.set(id, agent);
    }
    // A request without a name carries the id in its place.
    if (name && name !== id) agent.name = name;
    this.#changed.agents.add(agent);
    return agent;
  }

  openCard(state: CardState): void {
    const { card, taskId, sessionId } = state;
    this.#refer(card.agentId, sessionId, 1, true).cards.add(state);
    if (taskId && !this.#tasks.has(taskId)) {
      // It stands in until the task's record is read. With no `updatedAt`, any record replaces it.
      const unknown = { status: "running", title: null, progress: 0, updatedAt: "", endedAt: null } as const;
      this.putTask({ ...unknown, id: taskId, agentId: card.agentId, sessionId, createdAt: card.timestamp });
    }
    this.touchOwners(state)?.cards.add(state);
  }

  closeCard(state: CardState): void {
    state.open = false;
    this.#refer(state.card.agentId, state.sessionId, -1, true).cards.oneClosed();
    this.touchOwners(state)?.cards.oneClosed();
  }

  /** Marks a card's agent and task as changed, and returns the task. */
  touchOwners({ card, taskId }: CardState): TaskState | undefined {
    this.touchAgent(card.agentId, card.agentName);
    const task = taskId ? this.#tasks.get(taskId) : undefined;
    if (task) this.#changed.tasks.add(task);
    return task;
  }

  putTask(facts: TaskFacts): void {
    const known = this.#tasks.get(facts.id);
    const old = known?.facts;
    // A record that was read can arrive after a newer one that was followed.
    if (old && (facts.updatedAt < old.updatedAt || (old.endedAt && old.createdAt === facts.createdAt))) return;
    const task = known ?? { facts, cards: new OpenCards() };
    if (known) this.#fileTask(task, -1);
    task.facts = facts;
    this.#fileTask(task, 1);
    this.#tasks.set(facts.id, task);
    this.#changed.tasks.add(task);

    this.#turnDay();
    if (facts.status !== "succeeded" || !facts.endedAt?.startsWith(this.#day)) return;
    this.#completedToday++;
    if (facts.agentId) this.touchAgent(facts.agentId).completedToday++;
  }

  putPresence(key: string, presence: Presence | undefined): void {
    const old = this.#presences.get(key);
    if (old) {
      const agent = this.#refer(old.agentId, old.sessionId, -1, true);
      agent.presences?.delete(key);
      agent.left = !agent.presences?.size;
      this.#presences.delete(key);
    }
    if (!presence) return;
    this.#presences.set(key, presence);
    this.#refer(presence.agentId, presence.sessionId, 1, true);
    const agent = this.touchAgent(presence.agentId, presence.name);
    agent.presences = (agent.presences ?? new Map()).set(key, presence);
  }

  /** The last agent has left a room. A task of that session which has said nothing since keeps nobody active. */
  leaveRoom(sessionId: string, at: Instant): void {
    if (at <= (this.#leftAt.get(sessionId) ?? "")) return;
    this.#leftAt.set(sessionId, at);
    for (const id of this.#sessions.get(sessionId)?.members.keys() ?? []) {
      const { running } = this.touchAgent(id);
      for (const task of running ?? []) if (this.#isLeftBehind(task)) running?.delete(task);
    }
  }

  #isLeftBehind({ facts: { sessionId, updatedAt } }: TaskState): boolean {
    return sessionId !== null && updatedAt < (this.#leftAt.get(sessionId) ?? "");
  }

  /** The events for all that has changed since the last call. It also forgets what is no longer recent. */
  changes(): OrcaEvent[] {
    this.#turnDay();
    const { tasks, sessions, agents } = this.#changed;
    const events: OrcaEvent[] = [];
    for (const state of tasks) {
      tasks.delete(state);
      const task = taskView(state, this.#agents);
      events.push({ type: state.status ? "task.updated" : "task.created", task });
      this.#recount("task", state, task.status);
      this.#runningTasks.touch(state, state.cards.size === 0 && !state.facts.endedAt);
      this.#endedTasks.touch(state, state.cards.size === 0 && Boolean(state.facts.endedAt));
    }
    for (const state of sessions) {
      const swarm = swarmView(state);
      const shown = swarm.status !== "disbanded";
      if (shown || state.status) events.push({ type: "swarm.updated", swarm });
      // Each member lists the others.
      if (!sameJson(state.roster, swarm.agents)) for (const id of swarm.agents) this.touchAgent(id);
      state.roster = swarm.agents;
      this.#recount("swarm", state, shown ? swarm.status : undefined);
      if (state.members.size === 0) this.#sessions.delete(state.id);
    }
    sessions.clear();
    for (const state of agents) {
      agents.delete(state);
      const agent = agentView(state, this.#sessions);
      events.push({ type: "agent.updated", agent });
      this.#recount("agent", state, agent.status);
      this.#idleAgents.touch(state, state.references === 0);
    }
    return events;
  }

  /** As of the last `changes`. */
  health(interventionsRequired: number, degraded: boolean): FleetHealth {
    const count = (what: string) => this.#counts.get(what) ?? 0;
    return {
      totalAgents: this.#agents.size,
      activeAgents: count("agent active"),
      offlineAgents: count("agent offline"),
      interventionsRequired,
      tasksInProgress: count("task in_progress"),
      tasksCompletedToday: this.#completedToday,
      swarmsActive: count("swarm active"),
      overallHealth: degraded ? "degraded" : "healthy",
    };
  }

  view(): Pick<Snapshot, "agents" | "tasks" | "swarms" | "machines"> {
    const machines = [...this.#presences.values()].flatMap(({ machine }) => machine ?? []);
    return {
      agents: Array.from(this.#agents.values(), (agent) => agentView(agent, this.#sessions)).reverse(),
      tasks: Array.from(this.#tasks.values(), (task) => taskView(task, this.#agents)).reverse(),
      swarms: [...this.#sessions.values()].filter(({ status }) => status).map(swarmView),
      machines: [...new Map(machines.map((machine) => [machine.id, machine])).values()],
    };
  }

  /** Counts a card, task or presence in or out of its agent and its session. */
  #refer(agentId: string, sessionId: string | null | undefined, step: 1 | -1, busy: boolean): AgentState {
    const agent = this.touchAgent(agentId);
    agent.references += step;
    if (busy && step > 0) agent.left = false;
    if (!sessionId) return agent;
    const session = this.#touchSession(sessionId);
    const references = (session.members.get(agentId) ?? 0) + step;
    if (references > 0) session.members.set(agentId, references);
    else session.members.delete(agentId);
    if (busy) session.busy += step;
    return agent;
  }

  #touchSession(id: string): SessionState {
    const session = this.#sessions.get(id) ?? { id, members: new Map(), busy: 0, tasks: 0, succeeded: 0 };
    this.#sessions.set(id, session);
    this.#changed.sessions.add(session);
    return session;
  }

  #fileTask(task: TaskState, step: 1 | -1): void {
    const { agentId, sessionId, status, endedAt } = task.facts;
    if (!agentId) return;
    const agent = this.#refer(agentId, sessionId, step, !endedAt);
    if (step < 0) agent.running?.delete(task);
    else if (status === "running" && !this.#isLeftBehind(task)) agent.running = (agent.running ?? new Set()).add(task);
    if (!sessionId) return;
    const session = this.#touchSession(sessionId);
    session.tasks += step;
    if (status === "succeeded") session.succeeded += step;
  }

  // One that has just changed may have a card by now. It is filed again when its own turn comes.
  #forgetTask(task: TaskState): void {
    if (this.#changed.tasks.has(task)) return;
    this.#fileTask(task, -1);
    this.#recount("task", task, undefined);
    this.#tasks.delete(task.facts.id);
  }

  #forgetAgent(agent: AgentState): void {
    if (this.#changed.agents.has(agent)) return;
    this.#recount("agent", agent, undefined);
    this.#agents.delete(agent.id);
  }

  #recount<Status extends string>(kind: string, state: { status?: Status }, status: Status | undefined): void {
    const add = (key: string, step: number) => this.#counts.set(key, (this.#counts.get(key) ?? 0) + step);
    if (state.status) add(`${kind} ${state.status}`, -1);
    if (status) add(`${kind} ${status}`, 1);
    state.status = status;
  }

  #turnDay(): void {
    const day = today();
    if (this.#day === day) return;
    this.#day = day;
    this.#completedToday = 0;
    for (const agent of this.#agents.values()) if (agent.completedToday) this.touchAgent(agent.id).completedToday = 0;
  }
}
