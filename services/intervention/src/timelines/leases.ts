import { coalesced } from "@handraise/bus";
import { commands, keyOf } from "@handraise/contracts";
import { checkLease, leaseEnd } from "@handraise/decider";
import { gatewayUptime } from "@handraise/store";
import { type Handler, handler, ok, taskLane } from "../commit/handler.ts";
import type { Records } from "../commit/records.ts";
import type { Bus } from "../uses.ts";

/** Applies the timers of leases. An event renews one by being in the timeline, so it costs no write of its own. */
export class Leases {
  #listeningSince = Date.now();
  readonly #gatewaySince = coalesced(async () => {
    const uptime = await gatewayUptime(this.bus.connection);
    return Date.now() - uptime;
  });

  constructor(
    private readonly bus: Bus,
    private readonly records: Records,
  ) {
    bus.connection.onReconnect(() => this.interrupted());
  }

  /** Until now a renewal may not have got through. */
  interrupted(): void {
    this.#listeningSince = Date.now();
  }

  readonly handler: Handler = handler(commands.lease, {
    lanes: ({ taskId }) => [taskLane(taskId)],
    run: async ({ taskId, due }, { namespace }) => {
      const { tasks, timeline, queues } = this.bus;
      const key = keyOf(namespace, taskId);
      const now = Math.max(Date.now(), Date.parse(due));
      // The queues come first, because a renewal leaves them only once it can be read.
      const oldest = await Promise.all([queues.requests, queues.commands].map((queue) => queue.next(">", 1)));
      const queuedSince = Math.min(...oldest.map((message) => message?.time.getTime() ?? Infinity));
      const [task, head] = await Promise.all([tasks.read(key), timeline.log("task", namespace, taskId).head()]);
      if (task?.private.lease?.due !== due || task.endedAt) return ok({});

      const eventAt = head?.storedAt ?? 0;
      const needsGateway = task.private.lease.overHttp && leaseEnd(task, eventAt) <= now;
      const listeningSince = Math.max(needsGateway ? await this.#gatewaySince() : 0, this.#listeningSince);
      const hearing = { now, eventAt, listeningSince, queuedSince };
      await this.records.commitTask(key, (current = task) => checkLease(current, due, hearing));
      return ok({});
    },
  });
}
