import type { Choice, Intervention, Redemption, Report, Request, Resume, Task, TaskUpdate } from "@handraise/contracts";
import { pastUndecided } from "./again.ts";
import { agentPort, onLink } from "./agent-port.ts";
import type { Asking, AskOptions, RequestOptions } from "./ask-options.ts";
import { askAndWait, prepare, withdraw } from "./asking.ts";
import { type AssignmentHandler, serveAssignments } from "./assignment-loop.ts";
import { calls } from "./calls.ts";
import { type AuthorizeOptions, authorize, type Guarded } from "./enforce/authorize.ts";
import type { Permit } from "./enforce/claim.ts";
import { type Action, type GuardOptions, guard, type Ran } from "./enforce/guard.ts";
import { waitForResume } from "./enforce/port.ts";
import type { Refusal } from "./enforce/refusal.ts";
import { type HeartbeatOptions, type Heartbeats, startHeartbeats } from "./heartbeat.ts";
import { Leases } from "./leases.ts";
import type { CallOptions, Link } from "./link.ts";
import { type ResumeHandler, serveResumes } from "./resume-loop.ts";
import { PATIENCE_MS } from "./retry.ts";
import { type TaskDetails, TaskRecorder } from "./task-recorder.ts";

/** The fields of a request that a short form does not set itself. */
export type Details = Omit<Request, "question" | "kind" | "choices" | "editable"> & AskOptions;

/** Nobody decided: the question expired, was orphaned or was cancelled. */
export class Unanswered extends Error {
  override name = "Unanswered";

  constructor(readonly resume: Resume) {
    super(`${resume.interventionId} ended as ${resume.outcome}. ${resume.reason ?? ""}`.trim());
  }
}

/** An agent's way to ask people. Get one from `connect`. */
export class Agent {
  readonly #leases: Leases;
  readonly #awaited = new Map<string, number>();

  constructor(
    readonly link: Link,
    /** Undefined over HTTP if it was not given: the token then says who the agent is. */
    readonly agentId: string | undefined,
    readonly namespace: string | undefined,
  ) {
    this.#leases = new Leases(link, agentId);
  }

  /**
   * Asks and waits, through outages and for as long as it takes. The same `id` again finds the same answer. It
   * acknowledges the resume in the background.
   */
  async ask({ again, ...request }: Asking, options: AskOptions = {}): Promise<Resume> {
    const first = prepare(request, this.agentId);
    options.signal?.throwIfAborted();
    const { request: prepared, passed } =
      (again ?? options.again)
        ? await this.link.during(options.signal, (signal) => pastUndecided(this.link, first, signal))
        : { request: first, passed: [] };
    const { id } = prepared;
    this.#awaited.set(id, (this.#awaited.get(id) ?? 0) + 1);
    try {
      const resume = await this.link.during(options.signal, (signal) =>
        askAndWait(this.link, prepared, signal, options.onAsked),
      );
      if (options.acknowledge !== false) this.#acknowledgeAll([...passed, id]);
      return resume;
    } catch (error) {
      if (options.withdrawOnAbort && options.signal?.aborted) withdraw(this.link, id);
      throw error;
    } finally {
      const left = (this.#awaited.get(id) ?? 1) - 1;
      if (left > 0) this.#awaited.set(id, left);
      else this.#awaited.delete(id);
    }
  }

  /** Asks and returns at once. `intervention` is missing if the request is stored but not yet applied. */
  async request(
    { again, ...request }: Asking,
    options: RequestOptions = {},
  ): Promise<{ id: string; intervention?: Intervention }> {
    const first = prepare(request, this.agentId);
    const { request: prepared, passed } =
      (again ?? options.again)
        ? await this.link.during(options.signal, (signal) => pastUndecided(this.link, first, signal, PATIENCE_MS))
        : { request: first, passed: [] };
    const answer = await this.link.send<{ intervention: Intervention }>(calls.request(prepared), options);
    this.#acknowledgeAll(passed);
    return { id: prepared.id, ...("intervention" in answer && answer) };
  }

  /** Runs `act` once if its operation is approved, with the approved arguments, and reports how it went. */
  guard<Arguments, Value>(
    request: Guarded<Arguments>,
    act: Action<Arguments, Value>,
    options: GuardOptions<Awaited<Value>> = {},
  ): Promise<Ran<Awaited<Value>, Arguments> | Refusal> {
    return onLink(this.link, options, (linked) => guard(agentPort(this.link, this.agentId), request, act, linked));
  }

  /** The same up to the action, for one that somebody else runs. */
  authorize<Arguments>(
    request: Guarded<Arguments>,
    options: AuthorizeOptions = {},
  ): Promise<Permit<Arguments> | Refusal> {
    return onLink(this.link, options, (linked) => authorize(agentPort(this.link, this.agentId), request, linked));
  }

  /** Uses up an approval, and returns its receipt. It also acknowledges the resume. */
  async redeem(id: string, redemption: Redemption, options?: CallOptions): Promise<string> {
    return ((await this.link.send(calls.redeem(id, redemption), options)) as { receipt: string }).receipt;
  }

  /** Says how a redeemed operation went. */
  async report(id: string, report: Report, options?: CallOptions): Promise<void> {
    await this.link.send(calls.report(id, report), options);
  }

  /** Waits for a question that was asked before. It does not acknowledge. */
  wait(id: string, options: CallOptions = {}): Promise<Resume> {
    return this.link.during(options.signal, (signal) =>
      waitForResume(this.link.transport, id, signal, this.link.reporting),
    );
  }

  /** Reads a question. Like the other single steps but `wait`, it gives up after 30 s of outage. */
  get(id: string, options?: CallOptions): Promise<Intervention> {
    return this.link.briefly((signal) => this.link.transport.read(id, signal), options);
  }

  async cancel(id: string, reason?: string, options?: CallOptions): Promise<void> {
    await this.link.send(calls.cancel(id, reason), options);
  }

  async acknowledge(id: string, options?: CallOptions): Promise<void> {
    await this.link.send(calls.ack(id), options);
  }

  /**
   * Returns the task, or `undefined` if the update is stored but not yet applied. A lease that it sets is renewed from
   * then on, until the task ends or the connection closes.
   */
  async updateTask(id: string, update: TaskUpdate, options?: CallOptions): Promise<Task | undefined> {
    if (update.leaseMs === 0) this.#leases.release(id);
    const answer = await this.link.send<{ task: Task }>(calls.task(id, { agentId: this.agentId, ...update }), options);
    if (update.status !== "running") this.#leases.release(id);
    else if (update.leaseMs) this.#leases.hold(id, update.leaseMs);
    return "task" in answer ? answer.task : undefined;
  }

  /**
   * Serves this agent's resumes, those that arrived while it was away too. Each is acknowledged after `handler`, and
   * offered again if that throws. Returns the function that stops it. Each process that calls it gets every resume.
   */
  onResume(handler: ResumeHandler): () => void {
    return this.link.serve((signal) => serveResumes(this.link, handler, (id) => this.#awaited.has(id), signal));
  }

  /** Records what a task does: its events, model requests and tool calls. */
  task(id: string, details?: TaskDetails): TaskRecorder {
    return new TaskRecorder(this, id, details, () => this.#leases.release(id));
  }

  /**
   * Runs the forks that are assigned to this agent, each as its task. Returns the function that stops taking more. It
   * looks every 1 to 2 s and runs them side by side. The handler's `signal` aborts when the task has ended or its claim
   * is lost.
   */
  onAssignment(handler: AssignmentHandler): () => void {
    return this.link.serve((signal) => serveAssignments(this, handler, signal));
  }

  /**
   * Reports to the watchdog that this voice worker started, is alive, met an error or stopped. SIGTERM and SIGINT are
   * reported as `stopped` and an uncaught exception as `error`, and the process then ends as it would have, at most 2 s
   * later. `close` ends the heartbeats and reports nothing. In LiveKit's job processes it does nothing, so that a job
   * cannot hide a frozen worker.
   */
  heartbeat(options?: HeartbeatOptions): Heartbeats {
    return startHeartbeats(this.link, this.agentId, options);
  }

  /**
   * True if approved and false if denied. Like the other short forms, it throws `Unanswered` if nobody decided. None of
   * them lets a reviewer edit an `operation`.
   */
  async confirm(question: string, details?: Details): Promise<boolean> {
    return (await this.#decided({ question, kind: "confirm" }, details)).outcome === "approved";
  }

  /** The chosen value, or `null` if denied. */
  async choose<const Value extends Choice["value"]>(
    question: string,
    choices: readonly ((Value & string) | { value: Value; label?: string })[],
    details?: Details,
  ): Promise<Value | null> {
    return (await this.#decided({ question, kind: "choice", choices: [...choices] }, details)).answer as Value | null;
  }

  /** The text, or `null` if denied. */
  async input(question: string, details?: Details): Promise<string | null> {
    return (await this.#decided({ question, kind: "text_input" }, details)).answer as string | null;
  }

  /** The fields of a form as a person filled them in, or `null` if denied. `schema` is the JSON Schema of an object. */
  async form<Answer = Record<string, unknown>>(
    question: string,
    schema: object,
    details?: Omit<Details, "constraints">,
  ): Promise<Answer | null> {
    const constraints = { ...schema };
    return (await this.#decided({ question, kind: "form", constraints }, details)).answer as Answer | null;
  }

  /** Resolves when a person has seen it. */
  async inform(question: string, details?: Details): Promise<void> {
    await this.#decided({ question, kind: "inform" }, details);
  }

  /** Ends all waits, and gives acknowledgements up to 5 s to get through. Open questions stay open. */
  close(): Promise<void> {
    return this.link.close();
  }

  #acknowledgeAll(ids: string[]): void {
    for (const id of ids) this.link.sendInBackground(calls.ack(id));
  }

  async #decided(
    request: Request,
    { signal, withdrawOnAbort, acknowledge, onAsked, ...details }: Details = {},
  ): Promise<Resume> {
    // What a short form returns has no place for an edit.
    const asking = { ...details, ...request, editable: details.operation ? false : undefined };
    const resume = await this.ask(asking, { signal, withdrawOnAbort, acknowledge, onAsked });
    if (resume.outcome !== "approved" && resume.outcome !== "denied") throw new Unanswered(resume);
    return resume;
  }
}
