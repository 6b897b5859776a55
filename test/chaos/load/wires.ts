import { setTimeout as delay } from "node:timers/promises";
import { ERROR_STATUS, subjects } from "@handraise/contracts";
import type { NatsConnection } from "@nats-io/transport-node";
import { Pool } from "undici";
import type { Cluster } from "../cluster/cluster.ts";
import type { Call, History } from "../history.ts";

const TIMEOUT_MS = 8000;
export const NAMESPACE = "default";

export type Order = Pick<Call, "verb" | "id" | "role" | "wire"> & {
  body?: any;
  agent?: { id: string; nats: NatsConnection };
  /** Another operator than the usual one. */
  as?: { name: string; token: string };
  /** Seconds for which a read over HTTP may be held. */
  wait?: number;
};

const one = (id: string) => `/v1/interventions/${id}`;
const ROUTES: Record<Call["verb"], (order: Order) => [string, string]> = {
  request: () => ["POST", "/v1/interventions"],
  get: ({ id, wait = 0 }) => ["GET", `${one(id)}?wait=${wait}`],
  decide: ({ id }) => ["POST", `${one(id)}/decision`],
  cancel: ({ id }) => ["POST", `${one(id)}/cancel`],
  ack: ({ id }) => ["POST", `${one(id)}/ack`],
  task: ({ id }) => ["PUT", `/v1/tasks/${id}`],
  event: ({ id }) => ["POST", `/v1/tasks/${id}/events`],
};
const ID_FIELDS = { task: "taskId", event: "taskName" };

/** Makes calls over HTTP, by NATS request or through the queues, and writes down each attempt with its answer. */
export class Wires {
  readonly #gateways: Pool[];
  #turn = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly history: Pick<History, "calls">,
    private readonly over: AbortSignal,
  ) {
    this.#gateways = cluster.all("gateway").map(({ url }) => new Pool(url, { headersTimeout: TIMEOUT_MS }));
    cluster.defer(() => Promise.all(this.#gateways.map((pool) => pool.destroy())));
  }

  /** Repeats a call until it is accepted or refused for good, as a careful client would. */
  async call(order: Order): Promise<{ status: number; body: any }> {
    const { verb, id, role, wire, body } = order;
    for (let attempt = 0; ; attempt++) {
      this.over.throwIfAborted();
      const call: Call = {
        verb,
        id,
        role,
        wire,
        by: order.as?.name,
        body,
        start: Date.now(),
        end: Infinity,
        status: 0,
      };
      this.history.calls.push(call);
      const answer = await (wire === "http" ? this.#http(order) : this.#nats(order)).catch(() => undefined);
      if (answer) Object.assign(call, { end: Date.now(), status: answer.status, ...noted(answer.body) });
      if (answer && answer.status < 500) return answer;
      await delay(Math.min(600, 40 * 2 ** attempt));
    }
  }

  async #http(order: Order) {
    const [method, path] = ROUTES[order.verb](order);
    const token = order.as?.token ?? (order.role === "agent" ? this.cluster.agentToken : this.cluster.operatorToken);
    const response = await this.#gateways[this.#turn++ % this.#gateways.length].request({
      method: method as "GET",
      path,
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: method === "GET" ? undefined : JSON.stringify(order.body ?? {}),
    });
    return { status: response.statusCode, body: await response.body.json() };
  }

  async #nats({ verb, id, role, wire, body, agent }: Order) {
    const toAgents = wire === "queue" ? subjects.agent : subjects.direct;
    const [nats, subject] =
      role === "agent"
        ? [agent.nats, toAgents(NAMESPACE, agent.id, verb)]
        : [this.cluster.bus.connection.nats, subjects.decide(NAMESPACE)];
    const text = JSON.stringify({ ...body, [ID_FIELDS[verb] ?? "id"]: id });
    const answer = (await nats.request(subject, text, { timeout: TIMEOUT_MS / 2 })).json<any>();
    if (wire === "queue") return { status: answer.error || !answer.seq ? 503 : 202, body: {} };
    return { status: answer.error ? ERROR_STATUS[answer.error.code] : 200, body: answer };
  }
}

function noted({ error, intervention, repeated, seq }: any): Partial<Call> {
  const { status, createdAt, resolvedAt, reason } = intervention ?? {};
  return { code: error?.code, saw: intervention && { status, createdAt, resolvedAt, reason }, repeated, seq };
}
