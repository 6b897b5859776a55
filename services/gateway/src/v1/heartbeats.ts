import { actingAgent, Heartbeat, redact } from "@handraise/contracts";
import { GATEWAY_UPTIME } from "@handraise/store";
import { z } from "zod";
import type { App, Gateway } from "../gateway.ts";
import { ById, route } from "../http/route.ts";

export function heartbeatRoutes(app: App, { bus }: Gateway): void {
  app.post(
    "/v1/agents/:id/heartbeat",
    route(["agent"], {
      summary: "Report that a voice worker started, is alive, met an error or stopped",
      params: ById,
      body: Heartbeat,
      response: { 200: z.object({ stored: z.literal(true) }) },
    }),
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
