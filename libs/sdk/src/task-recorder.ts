import { randomUUID } from "node:crypto";
import {
  parseBody,
  type Request,
  type Resume,
  readBody,
  SubmittedEvent,
  sanitizeEvent,
  type Task,
  type TaskUpdate,
} from "@handraise/contracts";
import type { AskOptions } from "./ask-options.ts";
import { messageOf } from "./failures.ts";
import { route } from "./http-client.ts";
import type { CallOptions, Link } from "./link.ts";
import { unlessAborted } from "./signals.ts";

/** What a task needs of the agent that runs it. */
export interface TaskAgent {
  link: Link;
  agentId: string | undefined;
  ask(request: Request, options?: AskOptions): Promise<Resume>;
  updateTask(id: string, update: TaskUpdate, options?: CallOptions): Promise<Task | undefined>;
}

/**
 * An outage must not use up the agent's memory.
 * @limit Timelines: Events that wait in the memory of one recorder
 */
const MAX_UNSENT = 10_000;

export type TaskDetails = Pick<TaskUpdate, "title" | "sessionId" | "leaseMs">;
type Fields = Omit<SubmittedEvent, "type" | "content"> & { content?: object };
export type ModelUsage = Pick<SubmittedEvent, "model" | "inputTokens" | "outputTokens" | "stopReason">;

/** Whatever a tool takes or gives, as JSON. Recording must not be what makes a call fail. */
function asJson(value: unknown): unknown {
  try {
    const text = JSON.stringify(value, (_key, inner) => (typeof inner === "bigint" ? String(inner) : inner));
    return text && JSON.parse(text);
  } catch {
    return "[not JSON]";
  }
}

/** Reads the usage from an answer of the OpenAI, Anthropic or AI SDK clients. */
function commonUsage(answer: unknown): ModelUsage {
  // biome-ignore lint/suspicious/noExplicitAny: another library's answer, of which each value is checked below
  const { usage, model, stop_reason, finishReason, choices } = Object(answer) as Record<string, any>;
  const count = (...values: unknown[]) => values.find((value): value is number => Number.isSafeInteger(value));
  const text = (...values: unknown[]) => values.find((value) => typeof value === "string");
  return {
    model: text(model),
    inputTokens: count(usage?.inputTokens, usage?.input_tokens, usage?.prompt_tokens),
    outputTokens: count(usage?.outputTokens, usage?.output_tokens, usage?.completion_tokens),
    stopReason: text(stop_reason, finishReason, choices?.[0]?.finish_reason),
  };
}

/** Writes one task's timeline. Events are sent in order and in the background, so the work never waits for them. */
export class TaskRecorder {
  /** Set it within `run`, and it goes with the task's ending. Text or JSON of up to 64 KiB. */
  result: unknown;
  #sending: Promise<void> = Promise.resolve();
  #unsent = 0;
  /** The lease that has yet to be set. It is sent once, so that a later update can change it. */
  #leaseMs: number | undefined;

  constructor(
    private readonly agent: TaskAgent,
    readonly id: string,
    private readonly details: TaskDetails = {},
    private readonly stopRenewing = () => {},
  ) {
    this.#leaseMs = details.leaseMs;
  }

  /** Records an event. A malformed one throws here; a later refusal goes to `onError`. */
  event(given: Omit<SubmittedEvent, "taskName" | "streamType">): void {
    const { link, agentId } = this.agent;
    const named = { id: randomUUID(), agentName: agentId, sessionName: this.details.sessionId };
    const event = sanitizeEvent(
      parseBody(SubmittedEvent, { ...named, ...given, id: given.id ?? named.id, content: asJson(given.content) }),
    );
    const body = readBody(Buffer.from(JSON.stringify(event))) as object;
    if (this.#unsent >= MAX_UNSENT) throw new Error(`${MAX_UNSENT} events are waiting to be sent, so this one is not.`);
    const http = { method: "POST", path: route`/v1/tasks/${this.id}/events`, body };
    const send = () => link.sendEvenWhileClosing({ verb: "event", body: { ...body, taskName: this.id }, http });
    this.#startLease();
    this.#unsent++;
    this.#sending = this.#sending
      .then(send)
      .catch((error) => link.report(error))
      .then(() => void this.#unsent--);
    link.finishBeforeClose(this.#sending);
  }

  /**
   * Runs a tool, and records its arguments, its result or error, and how long it took. An approval whose
   * `operation.callId` is this call's `callId` is drawn under it.
   */
  tool<Args, Result>(
    name: string,
    args: Args,
    run: (args: Args) => Result,
    { callId = randomUUID() }: { callId?: string } = {},
  ): Promise<Awaited<Result>> {
    const named = { toolName: name, toolCallID: callId };
    this.#note({ type: "ToolCallStarted", ...named, content: { arguments: asJson(args) } });
    return this.#timed(
      "ToolCall",
      named,
      () => run(args),
      (result) => ({ content: { result: asJson(result) } }),
    );
  }

  /**
   * Runs a model request, and records its usage and how long it took. Neither prompt nor answer is recorded. Without
   * `usageOf` it looks for the usage fields of the OpenAI, Anthropic and AI SDK clients.
   */
  model<Result>(
    about: Pick<SubmittedEvent, "provider" | "model" | "summary">,
    run: () => Result,
    usageOf: (answer: Awaited<Result>) => ModelUsage = commonUsage,
  ): Promise<Awaited<Result>> {
    const named = { ...about, content: { modelRequestID: randomUUID() } };
    this.#note({ type: "ModelRequestStarted", ...named });
    return this.#timed("ModelRequest", named, run, (answer) => {
      const usage = usageOf(answer);
      return { ...usage, model: usage.model ?? about.model };
    });
  }

  /** Asks within this task, after the events before it, so that the reviewer sees what led to the question. */
  async ask(request: Request, options?: AskOptions): Promise<Resume> {
    this.#startLease();
    await this.flush(options);
    return this.agent.ask({ sessionId: this.details.sessionId, ...request, taskId: this.id }, options);
  }

  async update(update: TaskUpdate, options?: CallOptions): Promise<Task | undefined> {
    await this.flush(options);
    const task = await this.agent.updateTask(this.id, { ...this.details, leaseMs: this.#leaseMs, ...update }, options);
    this.#leaseMs = undefined;
    return task;
  }

  /** Starts the task, runs `work`, and ends the task as succeeded or failed, unless `signal` has aborted. */
  async run<Result>(work: (task: TaskRecorder) => Result, options: CallOptions = {}): Promise<Awaited<Result>> {
    await this.update({ status: "running" }, options);
    // The work is done by then, and its result or error is worth more to the caller than ours.
    const end = async (status: "succeeded" | "failed", result: unknown): Promise<void> => {
      if (options.signal?.aborted) return;
      await this.update({ status, result: asJson(result) }).catch((error) => {
        if (error.code === "task_ended") return;
        this.agent.link.report(error);
        // A result that is refused must not leave the task running.
        return result === undefined ? undefined : end(status, undefined);
      });
    };
    try {
      const result = await work(this);
      await end("succeeded", this.result);
      return result;
    } catch (error) {
      // This throws for an agent that is closing: that has not failed, and its questions are to stay open.
      await this.flush();
      this.#note({ type: "WorkerFailed", severity: "error", summary: messageOf(error) });
      await end("failed", this.result);
      throw error;
    } finally {
      this.stopRenewing();
    }
  }

  /** Resolves when every event so far is stored or has been reported to `onError`. It waits through outages. */
  flush({ signal }: CallOptions = {}): Promise<void> {
    return this.agent.link.during(signal, (either) => unlessAborted(this.#sending, either));
  }

  /** For a task that is used without `run` or an update. */
  #startLease(): void {
    if (!this.#leaseMs) return;
    this.#leaseMs = undefined;
    const { agent, id, details } = this;
    const start = () =>
      agent.link.during(undefined, (signal) =>
        agent.link.persist(() => agent.updateTask(id, { ...details, status: "running" }), signal),
      );
    this.#sending = this.#sending.then(start).then(
      () => {},
      (error) => agent.link.report(error),
    );
  }

  #note(event: SubmittedEvent | (() => SubmittedEvent)): void {
    try {
      this.event(typeof event === "function" ? event() : event);
    } catch (error) {
      this.agent.link.report(error);
    }
  }

  /** Records how `run` ends, with `named` and its duration. */
  async #timed<Result>(
    span: "ToolCall" | "ModelRequest",
    named: Fields,
    run: () => Result,
    completed: (result: Awaited<Result>) => Fields,
  ): Promise<Awaited<Result>> {
    const start = performance.now();
    const ending = (stage: "Completed" | "Failed", fields: Fields): SubmittedEvent => {
      const content = { ...named.content, durationMs: Math.round(performance.now() - start), ...fields.content };
      return { type: `${span}${stage}`, ...named, ...fields, content };
    };
    try {
      const result = await run();
      this.#note(() => ending("Completed", completed(result)));
      return result;
    } catch (error) {
      this.#note(ending("Failed", { severity: "error", summary: messageOf(error) }));
      throw error;
    }
  }
}
