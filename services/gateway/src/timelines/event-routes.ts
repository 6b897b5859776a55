import { isUnavailable } from "@handraise/bus";
import { EventPage, EventType, HandraiseError, jsonBytes, type TimelineEvent } from "@handraise/contracts";
import type { FastifyReply } from "fastify";
import { Counter, Gauge, Histogram } from "prom-client";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { App, Gateway } from "../gateway.ts";
import { EventStream, frame } from "../http/event-stream.ts";
import { answersIn } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";
import { Limit, readTask, refusals, wholeNumber } from "./orka.ts";

type Scope = TimelineEvent["streamType"];

const MAX_PAGE_BYTES = 16 * 1024 * 1024;
/** A page of the default length is never cut short. */
const ALWAYS_FIT = 100;

const Query = Scoped.extend({
  after: wholeNumber(0).default(0).describe("Only events with a higher `seq`."),
  limit: Limit,
  type: z
    .preprocess((given) => [given].flat(), z.array(EventType))
    .optional()
    .describe("May be repeated."),
});
type Query = z.infer<typeof Query>;

const wantedBy = (query: Query) => (event: TimelineEvent) => query.type?.includes(event.type) ?? true;

function readMetrics({ metrics }: Gateway) {
  const named = (name: string, help: string, ...labels: string[]) => ({
    name: `orka_execution_event_${name}`,
    help,
    labelNames: ["scope", ...labels],
    registers: [metrics],
  });
  return {
    lists: new Counter(named("list_requests_total", "Pages of events asked for.", "result")),
    listTime: new Histogram(named("list_duration_seconds", "Time to read a page of events.", "result")),
    open: new Gauge(named("stream_connections_current", "Event streams that are open.")),
    reconnects: new Counter(named("stream_reconnects_total", "Event streams opened after an event.")),
    errors: new Counter(named("stream_errors_total", "Event streams ended by a failure.", "reason")),
  };
}

export function eventRoutes(app: App, gateway: Gateway): void {
  const { timeline } = gateway.bus;
  const measured = readMetrics(gateway);

  async function find(scope: Scope, namespace: string, name: string) {
    const log = timeline.log(scope, namespace, name);
    const head = await log.head();
    if (head) return { log, latestSeq: head.last };
    if (scope === "session") {
      throw new HandraiseError("not_found", `There is no session ${JSON.stringify(name)} in this namespace.`);
    }
    await readTask(gateway, namespace, name);
    return { log, latestSeq: 0 };
  }

  async function list(scope: Scope, namespace: string, name: string, query: Query): Promise<EventPage> {
    const { log, latestSeq } = await find(scope, namespace, name);
    const wanted = wantedBy(query);
    const events: TimelineEvent[] = [];
    let bytes = 0;
    for await (const event of log.events(query.after, latestSeq)) {
      if (!wanted(event)) continue;
      if (events.push(event) > ALWAYS_FIT) bytes += jsonBytes(event);
      if (events.length >= query.limit || bytes > MAX_PAGE_BYTES) break;
    }
    return { namespace, streamType: scope, streamID: name, afterSeq: query.after, latestSeq, events };
  }

  async function follow(scope: Scope, name: string, query: Query, reply: FastifyReply): Promise<void> {
    const { origin, headers } = reply.request;
    // A browser reconnects to the same URL, so its header must win over the `after` in there.
    const lastSeen = wholeNumber(0).safeParse(headers["last-event-id"] || String(query.after));
    if (!lastSeen.success) throw new HandraiseError("invalid_request", "Last-Event-ID must be an event's seq.");
    const after = lastSeen.data;
    const { log } = await find(scope, origin.namespace, name);
    const stream = new EventStream(gateway, reply);
    measured.open.inc({ scope });
    if (after > 0) measured.reconnects.inc({ scope });
    try {
      for await (const { events, ended, last } of timeline.tail(log, after, stream.closed)) {
        const frames = events
          .filter(wantedBy(query))
          .map((data) => frame({ id: data.seq, event: "execution_event", data }));
        if (ended) frames.push(frame({ id: last, event: "stream_complete", data: { lastSeq: last, type: ended } }));
        if (frames.length > 0) await stream.sendPaced(frames.join(""));
        if (ended || stream.closed.aborted) break;
      }
    } catch (err) {
      measured.errors.inc({ scope, reason: isUnavailable(err) ? "list" : "internal" });
      gateway.log.warn({ err }, "a timeline stream was ended");
    } finally {
      measured.open.dec({ scope });
      stream.end();
    }
  }

  for (const scope of ["task", "session"] as const) {
    const schema = { params: ById, querystring: Query };
    app.get(
      `/api/v1/${scope}s/:id/events`,
      {
        ...route(["operator"], {
          ...schema,
          summary: `A page of a ${scope}'s events`,
          response: { 200: EventPage, ...refusals },
        }),
        async onResponse(_request, { statusCode, elapsedTime }) {
          const labels = { scope: `${scope}_api`, result: statusCode === 200 ? "success" : "error" };
          measured.lists.inc(labels);
          measured.listTime.observe(labels, elapsedTime / 1000);
        },
      },
      ({ origin, params, query }) => list(scope, origin.namespace, params.id, query),
    );
    app.get(
      `/api/v1/${scope}s/:id/stream`,
      route(["operator"], {
        ...schema,
        summary: `Server-sent events: a ${scope}'s timeline`,
        response: answersIn("text/event-stream"),
      }),
      ({ params, query }, reply) => follow(scope, params.id, query, reply),
    );
  }
}
