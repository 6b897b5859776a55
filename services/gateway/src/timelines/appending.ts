import {
  Assignment,
  asClaimed,
  Claim,
  EventReceipt,
  Id,
  Namespace,
  SubmittedEvent,
  sanitizeEvent,
  timelineCommands,
} from "@handraise/contracts";
import type { FastifyReply } from "fastify";
import { z } from "zod";
import { respond, send, sendLive } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";
import { idempotencyKey, refusals } from "./orka.ts";

const Receipt = EventReceipt.extend({ interventionId: z.string().optional().describe("For an ApprovalRequested.") });

async function append(gateway: Gateway, reply: FastifyReply, taskName: string, body: SubmittedEvent) {
  const event = { ...sanitizeEvent(asClaimed(body)), id: body.id ?? idempotencyKey(reply.request), taskName };
  return respond(reply, await send(gateway, reply.request.origin, timelineCommands.event, event));
}

export function submitRoute(app: App, gateway: Gateway): void {
  app.post(
    "/internal/v1/events/:namespace/:streamType/:id",
    route(["agent"], {
      summary: "Append an event to a task's timeline, as Orka's workers do",
      params: z.object({ namespace: Namespace, streamType: z.literal("task"), id: Id }),
      body: SubmittedEvent,
      response: { 201: Receipt, 202: Queued, ...refusals },
    }),
    ({ params, body }, reply) => append(gateway, reply, params.id, body),
  );
}

export function agentRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/tasks/:id/events",
    route(["agent"], {
      params: ById,
      summary: "Append an event to a task's timeline",
      body: SubmittedEvent,
      response: { 201: Receipt, 202: Queued },
    }),
    ({ params, body }, reply) => append(gateway, reply, params.id, body),
  );

  app.post(
    "/v1/assignments/claim",
    route(["agent"], {
      summary: "Take the agent's oldest fork that no process is running, or renew the claim on one",
      body: Claim,
      response: {
        200: z.union([z.object({ assignment: Assignment.nullable() }), z.object({ renewed: z.literal(true) })]),
      },
    }),
    // A claim that was queued would be granted to nobody.
    async ({ origin, body }, reply) => respond(reply, await sendLive(gateway, origin, timelineCommands.claim, body)),
  );
}
