import { setTimeout as delay } from "node:timers/promises";
import { subjects } from "@handraise/contracts";
import { jetstream, jetstreamManager } from "@nats-io/jetstream";
import { connect, type NatsConnection } from "@nats-io/transport-node";
import { api } from "../stack/api.ts";
import type { LiveKitServer } from "../stack/livekit.ts";
import type { Scope } from "../stack/processes.ts";
import { say } from "./guest/cache.ts";
import { until } from "./until.ts";

// The room client logs each step unless this is set before it loads.
process.env.NODE_ENV = "production";

const ROOM = { room: "call", identity: "voice" };
type Via = "nats" | "livekit";
const RESUMES = "HANDRAISE_RESUMES";
const OUTCOMES = { approve: "approved", deny: "denied" };

/** What handraise has accepted of one question. Nothing that was accepted is sent again, so a loss cannot heal. */
interface Entry {
  id: string;
  via: Via;
  createdAt: string;
  outcome?: string;
}

export interface Target {
  url: string;
  operatorToken: string;
  nats: { servers: string; user: string; pass: string; tls?: { ca: string } };
  /** With it, some resumes go to a real participant of a room. */
  livekit?: LiveKitServer;
}

/** Agents that ask over NATS and an operator who decides over HTTP, with a ledger of all that was accepted. */
export class Load {
  readonly ledger: Entry[] = [];
  decided = 0;
  readonly #heard = new Map<string, any>();
  readonly #operator;
  readonly #vias: Via[];
  #loops: Promise<void>[] = [];
  #roomSid: string | undefined;
  #going = false;
  #closed = false;
  #asked = 0;

  private constructor(
    private readonly nats: NatsConnection,
    target: Target,
  ) {
    this.#operator = api(target.url, target.operatorToken);
    this.#vias = target.livekit ? ["nats", "livekit"] : ["nats"];
  }

  static async connect(scope: Scope, target: Target) {
    const patient = { maxReconnectAttempts: -1, reconnectTimeWait: 500, ignoreClusterUpdates: true };
    const load = new Load(await connect({ ...target.nats, ...patient, ignoreAuthErrorAbort: true }), target);
    scope.defer(() => load.close());
    const room = await target.livekit?.join(ROOM.room, ROOM.identity);
    load.#roomSid = await room?.getSid();
    room?.on("dataReceived", (data) => {
      const resume = JSON.parse(Buffer.from(Buffer.from(data).toString().split(".")[1], "base64url").toString());
      load.#heard.set(resume.interventionId, resume);
      load.#send("livekit", "ack", { id: resume.interventionId }).catch(() => {});
    });
    return load;
  }

  start(agents: number, pauseMs: number) {
    this.#going = true;
    const loop = async (via: Via) => {
      for (; this.#going; await delay(pauseMs)) await this.#decide(await this.#ask(via));
    };
    this.#loops = Array.from({ length: agents }, (_, index) => loop(this.#vias[index % this.#vias.length]));
    for (const running of this.#loops) running.catch(() => {});
  }

  close() {
    [this.#going, this.#closed] = [false, true];
    return this.nats.close();
  }

  /** Does something to the deployment while questions are open, then decides them and waits for those in the room. */
  async through(disturb: () => Promise<unknown>) {
    const open = await Promise.all(this.#vias.map((via) => this.#ask(via)));
    await disturb();
    await Promise.all(open.map((entry) => this.#decide(entry)));
    const arrived = ({ id, via, outcome }: Entry) => via === "nats" || !outcome || this.#heard.has(id);
    await until("the room has its resume", () => open.every(arrived));
  }

  /** Asks a question that the caller decides, and gives its id. */
  async open() {
    return (await this.#ask("nats")).id;
  }

  /** Stops the agents, and lists each thing that was accepted and is not there. */
  async losses(patienceMs: number) {
    this.#going = false;
    await Promise.all(this.#loops);
    const name = "check";
    const filter_subject = subjects.resume("default", "nats");
    const consumer = { durable_name: name, ack_policy: "none", filter_subject } as const;
    await until("the resumes can be read", async () =>
      (await jetstreamManager(this.nats)).consumers.add(RESUMES, consumer),
    );
    const doubled: string[] = [];
    const stored = await (await jetstream(this.nats).consumers.get(RESUMES, name)).consume({
      callback: (message) => {
        const resume = message.json<any>();
        if (this.#heard.has(resume.interventionId) && !message.redelivered) doubled.push(resume.interventionId);
        this.#heard.set(resume.interventionId, resume);
      },
    });

    // A queued decision, or the resume of one that a crash cut short, may still be on its way.
    let wanting = this.ledger.map((entry) => ({ entry, fault: "" }));
    const end = Date.now() + patienceMs;
    do {
      for (const each of wanting) each.fault = await this.#faultOf(each.entry);
      wanting = wanting.filter(({ fault }) => fault);
    } while (wanting.length > 0 && Date.now() < end && (await delay(1000, true)));
    stored.stop();
    return [
      ...wanting.map(({ entry, fault }) => `${entry.id}: ${fault}`),
      ...doubled.map((id) => `${id}: its resume is doubled`),
    ];
  }

  async #faultOf({ id, createdAt, outcome }: Entry) {
    const { body } = await this.#call(() => this.#operator.get(`/v1/interventions/${id}`));
    const { intervention } = body;
    if (intervention?.createdAt !== createdAt) return "the question is lost";
    if (intervention.status !== outcome) return "the decision is lost";
    const heard = this.#heard.get(id);
    if (!heard) return "the resume is lost";
    const same = heard.outcome === outcome && heard.reason === id && heard.resolvedAt === intervention.resolvedAt;
    return same ? "" : "the resume is changed";
  }

  async #ask(via: Via) {
    const id = `q${++this.#asked}`;
    const resume = { via, ...(via === "livekit" && { ...ROOM, roomSid: this.#roomSid }) };
    const { intervention } = await this.#send(via, "request", { id, question: `Refund ${id}?`, resume });
    const entry: Entry = { id, via, createdAt: intervention.createdAt };
    this.ledger.push(entry);
    return entry;
  }

  /** A refusal leaves the entry with no outcome, which the check reports. */
  async #decide(entry: Entry) {
    const action = this.decided % 3 ? "approve" : "deny";
    const { status } = await this.#call(() => this.#operator.decide(entry.id, action, { reason: entry.id }));
    if (status >= 300) return;
    entry.outcome = OUTCOMES[action];
    this.decided++;
  }

  /** The agent is named for the way that its resumes take. */
  async #send(agent: Via, verb: "request" | "ack", message: object) {
    const subject = subjects.direct("default", agent, verb);
    const { status, body } = await this.#call(async () => {
      const body = (await this.nats.request(subject, JSON.stringify(message), { timeout: 20_000 })).json<any>();
      return { status: ["unavailable", "internal"].includes(body.error?.code) ? 503 : body.error ? 400 : 200, body };
    });
    if (status !== 200) throw new Error(`${verb} was refused: ${JSON.stringify(body)}`);
    return body;
  }

  /** Repeats a call until it is accepted or refused for good, as a careful client would. */
  async #call(attempt: () => Promise<{ status: number; body: any }>) {
    const answer = await until("handraise answers", async () => {
      if (this.#closed) return "closed";
      const answer = await attempt();
      if (answer.status >= 500) throw new Error(JSON.stringify(answer.body));
      return answer;
    });
    if (answer === "closed") throw new Error("The load was closed.");
    return answer;
  }
}

export async function expectNoLoss(load: Load) {
  const losses = await load.losses(180_000);
  if (losses.length > 0) throw new Error(`${losses.length} losses:\n${losses.slice(0, 20).join("\n")}`);
  say(`${load.ledger.length} questions, ${load.decided} decisions and their resumes: nothing is lost`);
}
