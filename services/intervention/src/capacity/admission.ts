import {
  type Attempt,
  type Command,
  HandraiseError,
  instant,
  jsonBytes,
  keyOf,
  type Request,
  requestIdOf,
} from "@handraise/contracts";
import { isJoinable, requestOf } from "@handraise/decider";
import type { Admission } from "../commit/handler.ts";
import type { Bus } from "../uses.ts";
import type { Capacity } from "./capacity.ts";

const FULL = "The store is too full for new work. What is open can still be decided. Give NATS more room.";

/** The commands that can add work. Each finds what it is about, if that is there already. */
const EXISTING: Record<string, (bus: Bus, command: Command) => Promise<unknown>> = {
  // A restarted agent finds its answer by asking again.
  request: (bus, { id, namespace, body }) => bus.interventions.read(keyOf(namespace, requestIdOf(body as Request, id))),
  async attempt(bus, command) {
    const cause = { ...command, at: instant() };
    const { request, joins } = requestOf(command.body as Attempt, cause);
    const twins = joins && request.call ? (await bus.interventions.live()).ofCall(request.call) : [];
    return twins.find((each) => isJoinable(each, cause)) ?? bus.interventions.read(keyOf(cause.namespace, request.id));
  },
  interaction: (bus, { namespace, body }) => bus.interventions.read(keyOf(namespace, (body as { id: string }).id)),
  task: (bus, { namespace, body }) => bus.tasks.read(keyOf(namespace, (body as { taskId: string }).taskId)),
  event: async () => undefined,
  fork: async () => undefined,
};

export const findExisting = (bus: Bus, command: Command) => EXISTING[command.type]?.(bus, command);

/** Refuses what is over a quota, or would add work to a full store. All that ends work is let through. */
export function admission(bus: Bus, capacity: Capacity, quotas: Admission): Admission {
  const hasRoom = (command: Command) => {
    const take = () => capacity.take(() => jsonBytes(command.body));
    if (!EXISTING[command.type] || take()) return undefined;
    return Promise.all([findExisting(bus, command), capacity.measured()]).then(([found]) => {
      if (!found && !take()) throw new HandraiseError("store_full", FULL);
    });
  };

  return (command, at, queued) => {
    const doubt = quotas(command, at, queued);
    // What is queued has taken its room already.
    if (queued) return doubt;
    return doubt ? doubt.then(() => hasRoom(command)) : hasRoom(command);
  };
}
