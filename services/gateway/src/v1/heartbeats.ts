import { actingAgent, Heartbeat, Id, redact } from "@handraise/contracts";
import { GATEWAY_UPTIME } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { App, Gateway } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";

export function heartbeatRoutes(app: App, { bus }: Gateway): void {
  app.post(
    "/v1/agents/:id/heartbeat",
    {
      config: { roles: ["agent"] },
      schema: {
        summary: "Report that a voice worker started, is alive, met an error or stopped",
        params: z.object({ id: Id }),
        querystring: Scoped,
        body: Heartbeat,
        response: { 200: z.object({ stored: z.literal(true) }), ...refusals },
      },
    },
    async ({ origin, params, body }) => {
      await bus.heartbeats.queue(origin.namespace, actingAgent(origin.caller, params.id), redact(body));
      return { stored: true as const };
    },
  );

  // Asked before a heal and before a lease runs out: nobody is to blame for silence while no gateway could hear them.
  let started = performance.now();
  bus.connection.onReconnect(() => {
    started = performance.now();
  });
  const asked = bus.connection.nats.subscribe(GATEWAY_UPTIME, {
    callback: (error, message) => void (error || message.respond(String(Math.round(performance.now() - started)))),
  });
  app.addHook("onClose", async () => asked.unsubscribe());
}
