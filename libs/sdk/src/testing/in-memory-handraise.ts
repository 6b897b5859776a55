import { once } from "node:events";
import {
  type Caller,
  commands,
  DEFAULT_NAMESPACE,
  type Decision,
  type Intervention,
  type KeySet,
  type NamedPolicy,
  viewOf,
} from "@handraise/contracts";
import { visible } from "@handraise/decider";
import { Agent } from "../agent.ts";
import { Link, type Reporting } from "../link.ts";
import type { Call, Transport } from "../transport/transport.ts";
import { MemoryPolicies } from "./memory-policies.ts";
import { MemoryStore } from "./memory-store.ts";

const REVIEWER: Caller = { role: "operator", person: { id: "reviewer" } };
/** They only inform people, so they are taken and dropped. */
const UNRECORDED = ["event", "heartbeat"];

type Approving = Omit<Decision, "action"> & { by?: string; groups?: string[] };
type One = { intervention: Intervention };

/**
 * A handraise for unit tests. It decides by the service's own rules, and its clock moves only when told to. It has one
 * namespace, and no reminders, timelines or retention.
 */
export class InMemoryHandraise {
  readonly #store: MemoryStore;

  /** `policies` are written as in a policy file. */
  constructor({
    now = "2030-01-01T00:00:00Z",
    policies = [],
  }: { now?: string | number | Date; policies?: NamedPolicy[] } = {}) {
    this.#store = new MemoryStore(new Date(now).getTime(), new MemoryPolicies(policies));
  }

  /** Like `connect`. Closing the agent and connecting again stands for a process that died and came back. */
  connect({ agentId = "agent", ...reporting }: { agentId?: string } & Reporting = {}): Agent {
    const store = this.#store;
    const caller: Caller = { role: "agent", name: agentId, agentId };
    const read = (id: string) => store.send<One>(caller, commands.get.name, { id }).intervention;
    const transport: Transport = {
      send: async <Body>({ verb, body }: Call) =>
        UNRECORDED.includes(verb) ? { queued: true } : store.send<Body>(caller, verb, body),
      read: async (id) => read(id),
      expectResume: () => ({ heard: Promise.resolve(undefined), forget() {} }),
      awaitResume: (id, signal) => this.#until(() => read(id).result, signal),
      awaitResumes: (cursor, signal) =>
        this.#until(() => [store.resumes(agentId, cursor)].find(({ resumes }) => resumes.length > 0), signal),
      close: async () => {},
    };
    return new Agent(new Link(transport, reporting), agentId, DEFAULT_NAMESPACE);
  }

  /** The open questions as an operator sees them, oldest first. */
  pending(): Intervention[] {
    return structuredClone(this.#store.open().map((record) => viewOf(record, REVIEWER)));
  }

  /** Any question as an operator sees it. Its `execution` says whether the operation ran. */
  get(id: string): Intervention {
    return structuredClone(viewOf(visible(this.#store.records.get(id), id, REVIEWER), REVIEWER));
  }

  /** For `verifyReceipt`. */
  get keys(): KeySet {
    return { keys: [this.#store.key.public] };
  }

  /** The oldest open question, once there is one. */
  nextQuestion({ signal }: { signal?: AbortSignal } = {}): Promise<Intervention> {
    return this.#until(() => this.pending()[0], signal);
  }

  /** `by` and `groups` say who approves, where a question names its approvers or needs several. */
  approve(id: string, { by = "reviewer", groups, ...decision }: Approving = {}): Intervention {
    const caller: Caller = { role: "operator", person: { id: by }, groups };
    return this.#store.send<One>(caller, commands.decide.name, { ...decision, id, action: "approve" }).intervention;
  }

  deny(id: string, reason?: string, metadata?: Decision["metadata"]): Intervention {
    return this.#store.send<One>(REVIEWER, commands.decide.name, { id, reason, metadata, action: "deny" }).intervention;
  }

  cancel(id: string, reason?: string): Intervention {
    return this.#store.send<One>(REVIEWER, commands.cancel.name, { id, reason }).intervention;
  }

  /** Moves the clock, which ends questions at their deadlines and lets the leases of turns run out. Those of tasks never do. */
  advance(ms: number): void {
    if (!Number.isFinite(ms) || ms < 0) throw new RangeError("The clock moves forward by a number of milliseconds.");
    this.#store.advance(ms);
  }

  async #until<T>(look: () => T | undefined, signal: AbortSignal | undefined): Promise<T> {
    for (;;) {
      const found = look();
      if (found) return found;
      await once(this.#store.changes, "change", { signal }).catch(() => signal?.throwIfAborted());
    }
  }
}
