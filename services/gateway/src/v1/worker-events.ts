import { Id, instant, WorkerEvent } from "@handraise/contracts";
import { eventFamily } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";

/** One call reads no more than this, however little matches. */
const MAX_SCANNED = 20_000;

const Search = Scoped.extend({
  q: z.string().max(200).default("").describe("The start of an event's name, or text to find in any of its fields."),
  worker: Id.optional(),
  hours: z.coerce.number().positive().max(1_000_000).default(1).describe("How far back to look."),
  limit: z.coerce.number().int().min(1).max(1000).default(200),
  cursor: z.coerce.number().int().min(1).optional().describe("The `next` of an earlier answer."),
});

function matcher(text: string): { family?: string; matches(event: WorkerEvent): boolean } {
  const named = WorkerEvent.shape.event.options.filter((name) => name.startsWith(text));
  const [family, other] = new Set(named.map(eventFamily));
  if (family && !other) return { family, matches: ({ event }) => event.startsWith(text) };
  return {
    matches: ({ event, workerId, instance, message, healId, room }) =>
      [event, workerId, instance, message, healId, room].some((field) => field?.toLowerCase().includes(text)),
  };
}

export function workerEventRoutes(app: App, { bus }: Gateway): void {
  app.get(
    "/v1/worker-events",
    route(["operator"], {
      summary: "Search the voice workers' events, oldest first. Follow `next` until it is null",
      description:
        "Their names start with `voice.worker.`, and end in `started`, `heartbeat`, `error`, `stopped`, " +
        "`heal.attempt`, `heal.success`, `heal.failed`, `heal.escalated`, `call.missed`, " +
        "`call.dispatched`, `paused` or `resumed`.",
      querystring: Search,
      response: { 200: z.object({ events: z.array(WorkerEvent), next: z.number().nullable() }) },
    }),
    async ({ origin: { namespace }, query }) => {
      const since = instant(Math.max(0, Date.now() - query.hours * 3_600_000));
      const { family, matches } = matcher(query.q.trim().toLowerCase());
      const stored = bus.workerEvents.read(
        { namespace, workerId: query.worker, family },
        query.cursor ?? new Date(since),
      );
      const events: WorkerEvent[] = [];
      let scanned = 0;
      for await (const { seq, event } of stored) {
        if (events.length === query.limit || scanned++ === MAX_SCANNED) return { events, next: seq };
        if (event.at >= since && matches(event)) events.push(event);
      }
      return { events, next: null };
    },
  );
}
