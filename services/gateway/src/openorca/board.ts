import { type InterventionRecord, instant, isOpen } from "@handraise/contracts";
import manifest from "../../../../package.json" with { type: "json" };
import { frame } from "../http/event-stream.ts";
import { cardOf, logEntriesOf } from "./cards.ts";
import { Fleet } from "./fleet.ts";
import { Ranking } from "./ranking.ts";
import { type LogEntry, type OrcaEvent, RUNTIME_INFO, type RuntimeStatus, type Snapshot } from "./shapes.ts";
import type { CardState, Presence, TaskFacts } from "./state.ts";

/** @limit OpenOrca: Entries in the action log */
const LOG_LENGTH = 200;

/** One namespace as OpenOrca shows it. Each event is written once, for all of its clients. */
export class Board {
  readonly #fleet = new Fleet();
  readonly #cards = new Map<string, CardState>();
  readonly #ranking = new Ranking();
  /** Newest first. */
  readonly #log: LogEntry[] = [];
  readonly #troubles = new Map<string, string>();
  readonly #listeners = new Set<(frames: string) => void>();
  readonly #lastSent = new Map<string, string>();
  #unsent = "";
  #due = false;

  /** `sharedTrouble` tells of what is wrong for every namespace. */
  constructor(private readonly sharedTrouble: () => string | undefined) {}

  putIntervention(record: InterventionRecord): void {
    const { id, taskId, sessionId, status } = record;
    const known = this.#cards.get(id);
    if (isOpen(record)) {
      const state = known ?? { card: cardOf(record), taskId, sessionId, open: true };
      if (known) this.#fleet.touchOwners(Object.assign(known, { card: cardOf(record) }));
      else this.#fleet.openCard(state);
      this.#cards.set(id, state);
      this.#ranking.put(id, record.priority);
      this.#emit({ type: "intervention.created", intervention: state.card });
    } else {
      if (known) this.#close(known, status);
      const news = logEntriesOf(record).filter((entry) => this.log(entry));
      if (news.length > 0) this.#fleet.touchAgent(record.agentId, record.agentName);
    }
    this.#flushSoon();
  }

  putTask(facts: TaskFacts): void {
    this.#fleet.putTask(facts);
    this.#flushSoon();
  }

  /** `key` is the feed's own name for this presence. `undefined` says that it is over. */
  putPresence(key: string, presence: Presence | undefined): void {
    this.#fleet.putPresence(key, presence);
    this.#flushSoon();
  }

  leaveRoom(name: string, at: string): void {
    this.#fleet.leaveRoom(name, at);
    this.#flushSoon();
  }

  /** Says whether the entry is news. One that has dropped off the log is too old to enter it again. */
  log(action: LogEntry): boolean {
    if (this.#log.some(({ id }) => id === action.id)) return false;
    const older = this.#log.findIndex(({ timestamp }) => timestamp < action.timestamp);
    if (older < 0 && this.#log.length === LOG_LENGTH) return false;
    this.#log.splice(older < 0 ? this.#log.length : older, 0, action);
    this.#log.length = Math.min(this.#log.length, LOG_LENGTH);
    this.#emit({ type: "action.logged", action });
    this.#flushSoon();
    return true;
  }

  /** The status is `degraded` for as long as any `key` has a message. */
  trouble(key: string, message: string | undefined): void {
    if (message) this.#troubles.set(key, message);
    else this.#troubles.delete(key);
    this.#flushSoon();
  }

  /** Whether a card waits on this task, and whether its record has been seen. */
  taskState(id: string): { waiting: boolean; read: boolean; ended: boolean } {
    const { facts, cards } = this.#fleet.task(id) ?? {};
    return { waiting: Boolean(cards?.size), read: Boolean(facts?.updatedAt), ended: Boolean(facts?.endedAt) };
  }

  status(): RuntimeStatus {
    const message = this.sharedTrouble() ?? this.#troubles.values().next().value;
    return { type: "runtime.status", status: message ? "degraded" : "connected", message };
  }

  /** A listener that is added right after this call hears of exactly what the snapshot lacks. */
  snapshot(): Snapshot {
    this.flush();
    const [{ runtime }, { status }] = [RUNTIME_INFO, this.status()];
    return {
      meta: { runtime, runtimeVersion: manifest.version, generatedAt: instant(), connectionStatus: status },
      ...this.#fleet.view(),
      actionLog: [...this.#log],
      interventions: this.#ranking.first().flatMap((id) => this.#cards.get(id)?.card ?? []),
      fleetHealth: this.#health(),
    };
  }

  /** Returns the function that stops it. */
  listen(listener: (frames: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  get watched(): boolean {
    return this.#listeners.size > 0;
  }

  flush(): void {
    this.#due = false;
    for (const id of this.#ranking.toLift()) this.#lift(id);
    this.#emitChanges();
    this.#emitIfNew({ type: "fleet.updated", fleetHealth: this.#health() });
    this.#emitIfNew(this.status());
    const frames = this.#unsent;
    this.#unsent = "";
    if (frames) for (const listener of this.#listeners) listener(frames);
  }

  #close(state: CardState, status: InterventionRecord["status"]): void {
    const decided = status === "approved" || status === "denied";
    this.#cards.delete(state.card.id);
    this.#ranking.remove(state.card.id);
    this.#fleet.closeCard(state);
    // A stale card leaves after its task's update, and a decided one before it.
    if (!decided) this.#emitChanges();
    const resolution = status === "approved" ? "approve" : "deny";
    this.#emit({ type: "intervention.resolved", interventionId: state.card.id, resolution });
    this.#emitChanges();
  }

  /** A client moves a card to the front only when it is new, so it is taken away and given again. */
  #lift(id: string): void {
    const card = this.#cards.get(id)?.card;
    if (!card) return;
    this.#emit({ type: "intervention.resolved", interventionId: id, resolution: "later" });
    this.#emit({ type: "intervention.created", intervention: card });
  }

  #health() {
    return this.#fleet.health(this.#cards.size, this.status().status === "degraded");
  }

  #emitChanges(): void {
    for (const event of this.#fleet.changes()) this.#emit(event);
  }

  #emitIfNew(event: OrcaEvent): void {
    const text = JSON.stringify(event);
    if (this.#lastSent.get(event.type) !== text) this.#emit(event);
    this.#lastSent.set(event.type, text);
  }

  #emit(event: OrcaEvent): void {
    if (this.watched) this.#unsent += frame({ data: event });
  }

  #flushSoon(): void {
    if (!this.#due) setImmediate(() => this.#due && this.flush());
    this.#due = true;
  }
}
