import { isUnavailable, Lanes } from "@handraise/bus";
import {
  type CommandType,
  commands,
  HandraiseError,
  keyOf,
  type WorkerEffect,
  type WorkerEvent,
  type WorkerRecord,
} from "@handraise/contracts";
import { newCommand } from "@handraise/store";
import { emit } from "./events.ts";
import { amend } from "./rules/record.ts";
import { type Context, WATCHDOG_AGENT } from "./uses.ts";

/** Commits changes to workers' records, and carries out what they owe. */
export class Records {
  readonly #lanes = new Lanes();

  constructor(
    private readonly context: Context,
    private readonly onEvent: (event: WorkerEvent) => void,
  ) {}

  /** Resolves with the committed record. Effects that cannot be done now stay in it, for any watchdog to finish. */
  async commit(key: string, change: (current: WorkerRecord) => WorkerRecord): Promise<WorkerRecord> {
    const record = await this.#update(key, change);
    await this.settle(record).catch((err) => this.context.log.warn({ err, worker: record.id }, "effects will follow"));
    return record;
  }

  async settle(record: WorkerRecord): Promise<void> {
    const done = new Set(record.private.effects.map(({ id }) => id));
    if (done.size === 0) return;
    for (const effect of record.private.effects) await this.#carryOut(record, effect);
    await this.#update(keyOf(record.namespace, record.id), (current) => {
      const effects = current.private.effects.filter(({ id }) => !done.has(id));
      return effects.length === current.private.effects.length ? current : amend(current, { effects });
    });
  }

  /** A refusal is logged and not repeated: it would be refused again. */
  async send<Body>(namespace: string, type: CommandType<Body>, body: Body): Promise<void> {
    const command = newCommand(type, { namespace, caller: { role: "service", name: WATCHDOG_AGENT } }, body);
    await this.context.bus.commands.send(command).catch((err) => {
      if (isUnavailable(err) || err.code === "internal") throw err;
      this.context.log[type.name === "request" ? "error" : "debug"]({ err, type: type.name }, "a command was refused");
    });
  }

  async #update(key: string, change: (current: WorkerRecord) => WorkerRecord): Promise<WorkerRecord> {
    const update = () =>
      this.context.bus.workers.update(key, (current) => {
        if (!current) throw new HandraiseError("not_found", "No workers file lists this worker.");
        return { record: change(current) };
      });
    return (await this.#lanes.run([key], update)).record;
  }

  async #carryOut({ namespace, id }: WorkerRecord, effect: WorkerEffect): Promise<void> {
    if (effect.kind === "event") {
      if (await emit(this.context.bus, effect.event)) this.onEvent(effect.event);
    } else if (effect.kind === "withdraw") {
      await this.send(namespace, commands.cancel, { id: effect.interventionId, reason: "It is no longer needed." });
    } else {
      await this.send(namespace, commands.request, {
        id: effect.interventionId,
        agentName: "Watchdog",
        question: `The voice worker ${id} could not be healed, and calls may go unanswered. Try again?`,
        context: effect.context,
        type: "error",
        priority: "urgent",
        resumePayload: { workerId: id },
      });
    }
  }
}
