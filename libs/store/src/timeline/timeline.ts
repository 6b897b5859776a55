import { type Connection, Follower, StreamReader } from "@handraise/bus";
import type { EventDraft, TimelineEvent } from "@handraise/contracts";
import type { JsMsg } from "@nats-io/jetstream";
import { inStream, part } from "../part.ts";
import { STREAMS } from "../topology.ts";
import { Feed } from "./feed.ts";
import { batchOf, Log, type Scope, TIMELINES } from "./log.ts";
import { SessionWriter } from "./session-writer.ts";
import { type Appended, TaskWriter } from "./task-writer.ts";

/** How far a service's clock may run ahead of the clock of NATS. */
const CLOCK_SKEW_MS = 30_000;

/** Hears of each attempt to append. `appended` is missing if it failed. */
type AppendObserver = (draft: EventDraft, seconds: number, appended: Appended | undefined) => void;

/** The events of every task and session. */
export class Timeline {
  readonly #tasks = new TaskWriter();
  readonly #sessions = new SessionWriter();
  readonly #feed: Feed;
  readonly #observers: AppendObserver[] = [];

  constructor(private readonly connection: Connection) {
    this.#feed = new Feed(connection);
  }

  log(scope: Scope, namespace: string, name: string): Log {
    return new Log(this.connection, scope, namespace, name);
  }

  /** An event whose id is among the task's recent ones is not stored again. */
  async append(draft: EventDraft): Promise<TimelineEvent> {
    return (await this.appendAll([draft]))[0] as TimelineEvent;
  }

  /** Appends events of one task in their order, and in as few writes as they fit. */
  async appendAll(drafts: EventDraft[]): Promise<TimelineEvent[]> {
    if (!drafts[0]) return [];
    const task = this.#taskOf(drafts[0]);
    const start = performance.now();
    let done: Map<string, Appended> | undefined;
    try {
      done = await this.#tasks.append(task, drafts);
      const events = drafts.map(({ id }) => done?.get(id)?.event as TimelineEvent);
      await this.#copyToSessions(task, events);
      return events;
    } finally {
      const seconds = (performance.now() - start) / 1000;
      for (const draft of new Map(drafts.map((each) => [each.id, each])).values()) {
        for (const observe of this.#observers) observe(draft, seconds, done?.get(draft.id));
      }
    }
  }

  observe(observer: AppendObserver): void {
    this.#observers.push(observer);
  }

  /** The stored event, however long ago it was appended. If a crash kept it from its session, it is copied there. */
  async find(draft: EventDraft): Promise<TimelineEvent | undefined> {
    const task = this.#taskOf(draft);
    const since = new Date(Date.parse(draft.createdAt) - CLOCK_SKEW_MS);
    const key = Buffer.from(JSON.stringify(draft.id));
    for await (const message of task.stream.scan(task.subject(), since)) {
      const { buffer, byteOffset, byteLength } = message.data;
      if (!Buffer.from(buffer, byteOffset, byteLength).includes(key)) continue;
      const { keys = [], events } = batchOf(message);
      const event = events[keys.indexOf(draft.id)];
      if (event) await this.#copyToSessions(task, [event]);
      if (event) return event;
    }
    return undefined;
  }

  async has(draft: EventDraft): Promise<boolean> {
    return (await this.find(draft)) !== undefined;
  }

  /** A task's events with a `seq` above `after`, in order. */
  async *read(namespace: string, taskName: string, after = 0): AsyncGenerator<TimelineEvent> {
    const task = this.log("task", namespace, taskName);
    yield* task.events(after, (await task.head())?.last ?? 0);
  }

  /** A log's events after `after`, those that are stored and then those that come, until `signal` aborts. */
  tail(log: Log, after: number, signal: AbortSignal) {
    return this.#feed.tail(log, after, signal);
  }

  /** Calls `listener` with the events of all tasks, beginning with those in the store's last `backlog` messages. */
  async follow(listener: (event: TimelineEvent) => void, signal: AbortSignal, backlog = 0): Promise<Follower> {
    const stream = new StreamReader(this.connection, STREAMS.timeline.name);
    const receive = (message: JsMsg) => {
      if (message.subject.startsWith(`${TIMELINES}.task.`))
        for (const event of batchOf(message).events) listener(event);
    };
    const after = Math.max(0, (await stream.lastSeq()) - backlog);
    return new Follower(this.connection, stream, `${TIMELINES}.>`, receive, signal, after);
  }

  /** Removes a task's events up to `head`, from its sessions first, so that a repeat still finds those. */
  async remove(task: Log, head: { last: number; streamSeq: number }): Promise<void> {
    const sessions = new Set<string>();
    for await (const { sessionName } of task.events(0, head.last)) if (sessionName) sessions.add(sessionName);
    for (const name of sessions) await this.#sessions.remove(this.log("session", task.namespace, name), task.name);
    await task.purge(task.subject(), head.streamSeq + 1);
  }

  #taskOf({ namespace, taskName }: EventDraft): Log {
    return this.log("task", namespace, taskName);
  }

  async #copyToSessions(task: Log, events: TimelineEvent[]): Promise<void> {
    for (const name of new Set(events.map(({ sessionName }) => sessionName))) {
      if (name === undefined) continue;
      const own = events.filter(({ sessionName }) => sessionName === name).sort((a, b) => a.seq - b.seq);
      const gap = own.findLastIndex(({ seq }, index) => seq - 1 !== own[index - 1]?.seq);
      await this.#sessions.copy(this.log("session", task.namespace, name), task, own.slice(gap));
    }
  }
}

export const timeline = part({
  open: ({ connection }) => new Timeline(connection),
  reading: ["log", "read", "tail", "follow"],
  ...inStream(STREAMS.timeline, "PURGE"),
});
