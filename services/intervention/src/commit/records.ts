import { setTimeout as delay } from "node:timers/promises";
import type { LookAhead, UpdateOptions, Witness } from "@handraise/bus";
import {
  COMMITTED,
  type Instant,
  type InterventionRecord,
  isOpen,
  keyOf,
  resumeOf,
  subjects,
  type TaskRecord,
} from "@handraise/contracts";
import { type Cause, newTask, type TaskOwner, type Verdict, visible } from "@handraise/decider";
import type { LiveInterventions } from "@handraise/store";
import type { Bus, Context } from "../uses.ts";
import { EffectStore, type Fresh } from "./effect-store.ts";
import { type Effect, effectsOf, effectsOfTask } from "./effects.ts";
import type { Endings } from "./endings.ts";
import { taskEvent } from "./events.ts";
import type { Earlier } from "./handler.ts";
import type { Judging } from "./judging.ts";
import { traceWait } from "./wait-span.ts";

const RESUMES_GATHER_MS = 200;

/** An agent that listens for it is woken by NATS's answer to the commit itself, which saves two crossings. */
function witnessOf(record: InterventionRecord, previous: InterventionRecord | undefined): Witness | undefined {
  const { wake } = record.private;
  const resume = wake && previous && isOpen(previous) && resumeOf(record);
  return resume
    ? { inbox: subjects.wake(record.namespace, record.agentId, wake), text: JSON.stringify(resume) }
    : undefined;
}

/**
 * The commit protocol. The compare-and-set on a record is the only commit point, and all that must follow from it can
 * be read from the record alone. Those effects are stored at once after the commit. The sweeper sees every revision
 * and calls `settle`, which stores whatever a crash has left missing.
 */
export class Records {
  readonly effects: EffectStore;
  readonly endings: Endings;
  readonly #commitListeners: ((record: InterventionRecord) => void)[] = [];
  #round: Promise<void> | undefined;

  constructor(
    private readonly bus: Bus,
    live: LiveInterventions,
    private readonly earlier: Earlier,
    readonly policies: Judging,
    private readonly context: Pick<Context, "log" | "tracer">,
    private readonly onEnded: (record: InterventionRecord) => void,
  ) {
    this.effects = new EffectStore(bus, live, context.tracer, this);
    this.endings = this.effects.endings;
  }

  /** Hears of each intervention that this replica writes. What must not be missed also needs the sweeper. */
  onCommit(listener: (record: InterventionRecord) => void): void {
    this.#commitListeners.push(listener);
  }

  read(key: string): Promise<InterventionRecord | undefined> {
    return this.bus.interventions.read(key);
  }

  lookAhead(key: string): LookAhead<InterventionRecord> {
    return this.bus.interventions.lookAhead(key);
  }

  /**
   * Call before a command that can end a question. It applies whatever else could end it and was accepted earlier, so
   * that the order of accepting decides. With `afterItsTask`, that includes a task that has ended and not yet closed it.
   */
  async awaitTurn(id: string, cause: Cause, { afterItsTask = false } = {}): Promise<void> {
    if (cause.ahead) return;
    const key = keyOf(cause.namespace, id);
    const taskKey = this.bus.interventions
      .known(key)
      .then((record) => (record?.taskId ? keyOf(cause.namespace, record.taskId) : undefined));
    const { before, at } = await this.earlier.about(key, taskKey, cause.id);
    const ofTask = afterItsTask || before.length > 0 ? await taskKey : undefined;
    const closeIfEnded = async (by: Instant | undefined) => {
      const task = ofTask ? await this.bus.tasks.read(ofTask) : undefined;
      if (task?.endedAt && (by === undefined || task.endedAt < by)) await this.effects.closeWith(task, key);
    };
    for (const ending of before) {
      await closeIfEnded(ending.at);
      await ending.apply();
    }
    await closeIfEnded(at);
  }

  /** The same for the ending of a question's task. */
  async applyQueuedBefore(key: string, endedAt: Instant): Promise<void> {
    const { before } = await this.earlier.about(key, Promise.resolve(undefined), "");
    for (const ending of before) if (ending.at < endedAt) await ending.apply();
  }

  async commit(
    key: string,
    change: (current: InterventionRecord | undefined) => Verdict,
    options?: Pick<UpdateOptions<InterventionRecord>, "likelyNew" | "ahead">,
  ): Promise<Verdict> {
    const begunAt = Date.now();
    const isBusy = this.bus.interventions.isBusy;
    const commit = await this.bus.interventions.update(key, change, { ...options, ...(!isBusy && { witnessOf }) });
    const { record, previous, written } = commit;
    if (written && !isOpen(record) && !previous?.resolvedAt) {
      this.onEnded(record);
      if (this.context.tracer) traceWait(this.context.tracer, record);
    }
    // Without a write, the effects are for whoever wrote, and for the sweeper.
    if (!written) return commit;
    for (const listener of this.#commitListeners) listener(record);
    const due = this.#dueAtCommit(record);
    const settle = async () => {
      const closed = await this.#storeAfterCommit(due, previous ? effectsOf(previous) : [], begunAt);
      if (due[0]?.kind === "store-resume") void this.#removeIfOvertaken(key).catch(() => {});
      return closed;
    };
    const waiter = isBusy ? witnessOf(record, previous) : undefined;
    if (waiter) this.bus.connection.requests.tell(`${waiter.inbox}.${COMMITTED}`, waiter.text).catch(() => {});
    // The agent has its answer, so its resume can wait for others and share their write.
    if (waiter && due.length === 1) {
      void this.#nextRound().then(settle);
      return commit;
    }
    // A policy's answer is in the reply, which goes first. Only a task's timeline is worth waiting for.
    if (!previous && record.decision && !record.taskId) {
      setImmediate(settle);
      return commit;
    }
    const settling = settle();
    // The acknowledgement is in the record, so its answer need not wait for the resume's removal.
    if (record.delivery === "delivered") return commit;
    return { ...commit, record: (await settling) ?? record };
  }

  /** Commits a change to an intervention that exists, and that the caller may see. */
  change(id: string, cause: Cause, change: (current: InterventionRecord) => Verdict): Promise<Verdict> {
    return this.commit(keyOf(cause.namespace, id), (current) => change(visible(current, id, cause.caller)));
  }

  async commitTask(
    key: string,
    change: (current: TaskRecord | undefined) => Verdict<TaskRecord>,
  ): Promise<Verdict<TaskRecord>> {
    const begunAt = Date.now();
    const commit = await this.bus.tasks.update(key, change);
    const { record, previous, written } = commit;
    if (written) await this.#storeAfterCommit(effectsOfTask(record), previous ? effectsOfTask(previous) : [], begunAt);
    return commit;
  }

  /** The task, brought into being if it is unknown. Its first event is stored before this resolves. */
  async ensureTask(id: string, owner: TaskOwner, cause: Cause): Promise<TaskRecord> {
    const { record } = await this.commitTask(keyOf(cause.namespace, id), (current) => ({
      record: current ?? newTask(id, owner, cause),
    }));
    await this.effects.appendEvent(taskEvent(record, "TaskCreated", record.createdAt));
    return record;
  }

  /** Returns the record as it is afterwards: it is closed if its task turns out to have ended. */
  async settle(record: InterventionRecord): Promise<InterventionRecord> {
    return (await this.effects.store(effectsOf(record))) ?? record;
  }

  async settleTask(task: TaskRecord): Promise<void> {
    await this.effects.store(effectsOfTask(task));
  }

  /** An acknowledgement can overtake the replica that is storing the ending, so it only removes a resume that is known. */
  #dueAtCommit(record: InterventionRecord): Effect[] {
    if (record.delivery !== "delivered") return effectsOf(record);
    return this.effects.knowsResume(record) ? effectsOf(record).filter(({ kind }) => kind === "remove-resume") : [];
  }

  async #removeIfOvertaken(key: string): Promise<void> {
    const record = await this.bus.interventions.known(key);
    if (record?.delivery === "delivered") await this.effects.store(this.#dueAtCommit(record));
  }

  #nextRound(): Promise<void> {
    this.#round ??= delay(RESUMES_GATHER_MS).then(() => {
      this.#round = undefined;
    });
    return this.#round;
  }

  /** The commit stands whether or not its effects could be stored now. */
  #storeAfterCommit(effects: Effect[], dueBefore: Effect[], begunAt: number) {
    const has = (id: string) => !dueBefore.some((effect) => effect.id === id);
    const fresh: Fresh = { has, until: begunAt + this.bus.store.dedupWindowMs / 2 };
    return this.effects.store(effects, fresh).catch((err) => {
      this.context.log.warn({ err }, "effects are left to the sweeper");
      return undefined;
    });
  }
}
