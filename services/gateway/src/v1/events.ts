import { HandraiseError, viewOf } from "@handraise/contracts";
import type { Change } from "@handraise/store";
import type { FastifyReply } from "fastify";
import type { App, Gateway } from "../gateway.ts";
import { EventStream, frame } from "../http/event-stream.ts";
import { answersIn } from "../http/openapi.ts";
import { route } from "../http/route.ts";

const MAX_WAITING = 200;

/**
 * Streams the changes to a namespace's interventions, each as `render` writes it, with its revision as the event id.
 * After `Last-Event-ID` it first sends the present state of each one that has changed since.
 */
export async function streamChanges(gateway: Gateway, reply: FastifyReply, render: (change: Change) => string) {
  const { bus, live, log } = gateway;
  const { namespace } = reply.request.origin;
  const lastSeen = reply.request.headers["last-event-id"] || undefined;
  if (lastSeen && !/^\d{1,15}$/.test(String(lastSeen))) {
    throw new HandraiseError("invalid_request", "Last-Event-ID must be the id of an event from this stream.");
  }
  await live.caughtUp();
  let cursor = Math.min(live.position, Number(lastSeen ?? live.position));
  const stream = new EventStream(gateway, reply);
  stream.send(`retry: 1000\nid: ${cursor}\n\n`);
  // What comes while the store is read waits here. If that is too much, the store is read once more.
  let meanwhile: Change[] | undefined = [];
  const forward = (change: Change) => {
    if (change.revision <= cursor || change.record.namespace !== namespace) return;
    if (!meanwhile) stream.send(render(change));
    else if (meanwhile.length < MAX_WAITING) meanwhile.push(change);
  };
  stream.onClose(live.onChange(forward));
  try {
    for (let behind = cursor < live.position; behind; behind = meanwhile.length >= MAX_WAITING) {
      meanwhile = [];
      for await (const { found, revision } of bus.interventions.select({ namespace }, "asc", cursor)) {
        if (stream.closed.aborted) return;
        if (found) await stream.sendPaced(render(found));
        cursor = revision;
      }
    }
  } catch (err) {
    log.warn({ err }, "an event stream could not catch up");
    return stream.end();
  }
  const waiting = meanwhile;
  meanwhile = undefined;
  waiting.forEach(forward);
}

export function eventRoutes(app: App, gateway: Gateway): void {
  // Written once for all clients.
  const frames = new WeakMap<Change, string>();
  const render = (change: Change) => {
    let text = frames.get(change);
    if (!text) {
      const intervention = viewOf(change.record, { role: "operator" });
      text = frame({ id: change.revision, event: "intervention", data: { intervention } });
      frames.set(change, text);
    }
    return text;
  };

  app.get(
    "/v1/events",
    route(["operator"], {
      summary: "Server-sent events: each intervention as it changes",
      description:
        "After `Last-Event-ID` it first sends the present state of all that changed since. While the " +
        "gateway has lost NATS, the stream carries only heartbeats, and it catches up afterwards.",
      response: answersIn("text/event-stream"),
    }),
    (_request, reply) => streamChanges(gateway, reply, render),
  );
}
