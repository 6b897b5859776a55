import { randomUUID } from "node:crypto";
import type { Agent, HandraiseError, Request, Resume } from "@handraise/sdk";
import { within } from "@handraise/sdk/client";
import { z } from "zod";
import { type AgentOptions, agentFor } from "../agent.ts";
import { type Standing, standingOf } from "./standing.ts";

/** However short the wait, a call has this long to reach the gateway. */
const MIN_CALL_MS = 5000;

/** Only ids that were given out here, so that a model cannot acknowledge or withdraw another program's question. */
export const QuestionId = z.string().regex(/^mcp:[\da-f-]{36}$/, "must be an id that one of these tools returned");

export interface Call {
  waitMs: number;
  /** Aborts when the client gives up on the call. */
  signal: AbortSignal;
}

/** A model's questions, each call of which ends in time. Nothing here is needed to wait again after a restart. */
export class Questions {
  #agent: Agent | undefined;
  #lastRetry: HandraiseError | undefined;
  /** Requests that were stored but not applied. Only asking again shows whether one was refused. */
  readonly #queued = new Map<string, Request>();

  constructor(private readonly options: AgentOptions) {}

  // The model never names the id: one that it used twice would bring back an approval that has been spent.
  async ask(question: Request, call: Call): Promise<Standing> {
    const agent = await this.#connected();
    const request = { ...question, id: `mcp:${randomUUID()}` };
    const ends = Date.now() + call.waitMs;
    try {
      const { intervention } = await this.#reaching(call, (signal) => agent.request(request, { signal }));
      if (!intervention) this.#queued.set(request.id, request);
      const standing = await this.#await(agent, request.id, { ...call, waitMs: ends - Date.now() });
      call.signal.throwIfAborted();
      return standing;
    } catch (error) {
      // The model will never hear this id, so nobody should spend time on the question.
      this.#queued.delete(request.id);
      this.#abandon(agent, request.id);
      throw error;
    }
  }

  async wait(id: string, call: Call): Promise<Standing> {
    const agent = await this.#connected();
    const ends = Date.now() + call.waitMs;
    const known = this.#queued.has(id) ? undefined : await this.#reaching(call, (signal) => agent.get(id, { signal }));
    if (known?.result) return this.#handOver(agent, known.result);
    return this.#await(agent, id, { ...call, waitMs: ends - Date.now() });
  }

  async withdraw(id: string, reason: string | undefined, call: Call): Promise<Standing> {
    const agent = await this.#connected();
    await this.#reaching(call, (signal) => agent.cancel(id, reason, { signal })).catch((error) => {
      // It ended first, and the model should hear how.
      if (error.code !== "decision_conflict" && error.code !== "stale") throw error;
    });
    return this.wait(id, { ...call, waitMs: 0 });
  }

  async close(): Promise<void> {
    await this.#agent?.close();
  }

  async #await(agent: Agent, id: string, call: Call): Promise<Standing> {
    const queued = this.#queued.get(id);
    if (call.waitMs <= 0) return standingOf(id, undefined);
    const resume = await within(Date.now() + call.waitMs, call.signal, (signal) =>
      queued ? agent.ask(queued, { signal, acknowledge: false }) : agent.wait(id, { signal }),
    );
    return resume ? this.#handOver(agent, resume) : standingOf(id, undefined);
  }

  // The outcome can still be read once it is acknowledged, so a lost answer costs only another call.
  #handOver(agent: Agent, resume: Resume): Standing {
    this.#queued.delete(resume.interventionId);
    agent.link.finishBeforeClose(agent.acknowledge(resume.interventionId));
    return standingOf(resume.interventionId, resume);
  }

  #abandon(agent: Agent, id: string): void {
    const withdrawing = agent.cancel(id, "The MCP client stopped waiting.").then(() => agent.acknowledge(id));
    agent.link.finishBeforeClose(withdrawing.catch(() => {}));
  }

  async #reaching<T>(call: Call, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const done = await within(Date.now() + Math.max(call.waitMs, MIN_CALL_MS), call.signal, async (signal) => [
      await work(signal),
    ]);
    if (done) return done[0] as T;
    const why = this.#lastRetry?.code === "rate_limited" ? this.#lastRetry.message : "handraise cannot be reached.";
    throw new Error(`${why} This is not an approval. Try again later.`);
  }

  // Not at the start: a client shows a tool's error to its user, but seldom why a server did not start.
  async #connected(): Promise<Agent> {
    const onRetry = (error: HandraiseError) => {
      this.#lastRetry = error;
    };
    this.#agent ??= await agentFor(this.options, { onRetry });
    return this.#agent;
  }
}
