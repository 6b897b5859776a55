import { setTimeout as delay } from "node:timers/promises";
import { operationDigest } from "@handraise/contracts";
import type { Dice } from "../dice.ts";
import type { Agent, Ears } from "./agents.ts";
import type { Order, Wires } from "./wires.ts";

/** What becomes of a question, and how often. */
export const PLOTS = {
  decided: 63,
  "a stored denial is raced": 3,
  "an edit is forbidden": 2,
  "the id is used again": 2,
  "operators race": 12,
  "cancellation races": 4,
  "deadline races": 3,
  "task ending races": 3,
  "deferred first": 2,
  "agent tries to decide": 2,
  "nobody answers": 2,
  "task ends while asking": 1,
  "left open": 1,
};

/** Those on which the first release has no known fault. */
export const RELEASED_PLOTS = { decided: 90, "deferred first": 4, "nobody answers": 3, "left open": 3 };

export type Plot = keyof typeof PLOTS;

const RECHECK_MS = 3000;
const SESSIONS = 50;

/** One intervention from its request to its acknowledgement, with the operators who act on it. */
export class Story {
  readonly #taskId: string | undefined;
  readonly #operation;
  #decisions = 0;

  constructor(
    private readonly id: string,
    private readonly plot: Plot,
    private readonly agent: Agent,
    private readonly dice: Dice,
    private readonly wires: Wires,
    private readonly ears: Ears,
  ) {
    this.#taskId = plot.startsWith("task") || dice.chance(0.03) ? `task-${id}` : undefined;
    this.#operation = { name: "refund", arguments: { cents: dice.between(1, 99_999) } };
  }

  async play() {
    const { id, plot, agent, dice } = this;
    const sessionId = this.#taskId && `session-${dice.between(1, SESSIONS)}`;
    const ttlMs = plot === "deadline races" || plot === "nobody answers" ? dice.between(300, 1200) : undefined;
    const request = {
      id,
      agentId: agent.id,
      question: `Refund ${id}?`,
      operation: this.#operation,
      resume: agent.resume,
      resumePayload: { story: id },
      taskId: this.#taskId,
      sessionId,
      ttlMs,
      editable: plot === "an edit is forbidden" ? false : undefined,
    };
    const heard = this.ears.expect(id);
    await Promise.all([this.#ask(request), plot === "task ends while asking" && this.#endTask(sessionId)]);
    await Promise.all([this.#act(request), this.#taskId && this.#work(sessionId), this.#finish(heard)]);
  }

  async #ask(request: object) {
    let { body } = await this.#asAgent("request", request);
    // An operator can act only on what is shown.
    for (; !body.intervention; await delay(body.intervention ? 0 : 200)) ({ body } = await this.#read());
  }

  async #act(request: { ttlMs?: number; sessionId?: string }) {
    const { dice } = this;
    const { ttlMs = 0, sessionId } = request;
    const either = () => this.#decide({ action: dice.pick(["approve", "approve", "deny"]) });
    switch (this.plot) {
      case "decided":
        return either();
      case "operators race":
        return Promise.all([
          this.#decide({ action: "approve", patch: dice.pick([undefined, { cents: 1 }]) }),
          this.#decide({ action: "deny" }),
          either(),
        ]);
      case "a stored denial is raced":
        await (dice.chance(0.5)
          ? this.#decide({ action: "deny" }, "queue")
          : this.#asAgent("cancel", { reason: "withdrawn" }, "queue"));
        return this.#decide({ action: "approve" }, "http");
      case "an edit is forbidden":
        await this.#decide({ action: "approve", patch: { cents: 1 } });
        return either();
      case "the id is used again":
        await either();
        return this.#asAgent("request", {
          ...request,
          ...dice.pick([{ quorum: 3 }, { operation: { name: "refund", arguments: { cents: 0 } } }]),
        });
      case "cancellation races":
        return Promise.all([this.#asAgent("cancel", { reason: "withdrawn" }), either()]);
      case "deadline races":
        return delay(Math.max(0, ttlMs - dice.between(0, 600))).then(either);
      case "task ending races":
        return Promise.all([this.#endTask(sessionId), delay(dice.between(0, 400)).then(either)]);
      case "deferred first":
        return this.#decide({ action: "later" }).then(either);
      case "agent tries to decide":
        await this.#asAgent("decide", { action: "approve", reason: "its own" }, dice.pick(["http", "nats"]));
        await this.#decide({ action: "approve", digest: operationDigest({ name: "refund" }) }, "http");
        return this.#decide({ action: "deny" });
    }
  }

  async #work(sessionName?: string) {
    for (const type of ["ToolCallStarted", "ToolCallCompleted"]) {
      const event = { id: `${this.id}-${type}`, type, sessionName, agentName: this.agent.id };
      await this.#asAgent("event", event, undefined, this.#taskId);
    }
  }

  // HTTP and LiveKit agents never look for themselves, so a delivery that is given up shows.
  async #finish(heard: Promise<true>) {
    const { via } = this.agent;
    if (this.plot === "left open") return;
    if (via === "http" || via === "livekit") await heard;
    else await this.#lookUntil(heard);
    // A resume that is never acknowledged must still be in the store at the end.
    if (via === "livekit" || (via !== "http" && this.dice.chance(0.6))) await this.#asAgent("ack", {});
  }

  async #lookUntil(heard: Promise<true>) {
    const { via } = this.agent;
    while (via === "poll" || !(await Promise.race([heard, delay(RECHECK_MS)]))) {
      const result = (await this.#read(via === "poll" ? 5 : 0)).body.intervention?.result;
      if (result) return this.ears.hear("poll", result);
    }
  }

  #endTask(sessionId?: string) {
    const update = { status: this.dice.pick(["succeeded", "failed", "cancelled"]), agentId: this.agent.id, sessionId };
    return this.#asAgent("task", update, undefined, this.#taskId);
  }

  #read(wait = 0) {
    const { id, agent } = this;
    return this.wires.call({
      verb: "get",
      id,
      role: "agent",
      wire: agent.via === "nats" ? "nats" : "http",
      agent,
      wait,
    });
  }

  #decide(decision: object, wire: Order["wire"] = this.dice.chance(0.1) ? "queue" : "http") {
    const { id, agent } = this;
    const body = { digest: operationDigest(this.#operation), reason: `decision ${++this.#decisions}`, ...decision };
    return this.wires.call({ verb: "decide", id, role: "operator", wire, agent, body });
  }

  #asAgent(verb: Order["verb"], body: object, given?: Order["wire"], id = this.id) {
    const { agent, dice } = this;
    const wire = given ?? (agent.via !== "nats" ? "http" : dice.chance(0.1) ? "queue" : "nats");
    return this.wires.call({ verb, id, role: "agent", wire, agent, body });
  }
}
