import {
  Attempt,
  actingAgent,
  asClaimed,
  commands,
  Id,
  Intervention,
  MAX_SUMMARY_CHARS,
  Redemption,
  Report,
  redact,
  sanitizeRequest,
} from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { respond, sendLive } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";

const NO_ID = "";
const One = z.object({ intervention: Intervention });
const receipt = z.string().describe("A JWS. Check it against /.well-known/jwks.json.");
const Attempted = One.extend({ receipt: receipt.optional() });
const onOne = { params: z.object({ id: Id }), querystring: Scoped };

export function enforcementRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/attempts",
    {
      config: { roles: ["agent"] },
      schema: {
        summary: "Ask about an operation, or join the same call's question. What a policy approves is redeemed at once",
        querystring: Scoped,
        body: Attempt,
        response: { 200: Attempted, 201: Attempted, ...refusals },
      },
    },
    async ({ origin, body: { key, ...asked } }, reply) => {
      const agentId = actingAgent(origin.caller, asked.agentId);
      const { id, operation, ...request } = sanitizeRequest({ ...asClaimed(asked), agentId }, NO_ID);
      const attempt = { ...request, id: id || undefined, operation: operation ?? asked.operation, key };
      return respond(reply, await sendLive(gateway, origin, commands.attempt, attempt));
    },
  );

  app.post(
    "/v1/interventions/:id/redeem",
    {
      config: { roles: ["agent"] },
      schema: {
        ...onOne,
        summary: "Use up an approval, and get its receipt",
        description:
          "Only the agent that asked can. It also acknowledges the resume. It is never queued, so repeat it " +
          "after a 503.",
        body: Redemption,
        response: { 200: One.extend({ receipt }), ...refusals },
      },
    },
    async ({ origin, params: { id }, body }, reply) =>
      respond(reply, await sendLive(gateway, origin, commands.redeem, { ...body, id })),
  );

  app.post(
    "/v1/interventions/:id/report",
    {
      config: { roles: ["agent"] },
      schema: { ...onOne, summary: "Say how the operation went", body: Report, response: { 200: One, ...refusals } },
    },
    async ({ origin, params: { id }, body: { summary, ...said } }, reply) =>
      respond(
        reply,
        await sendLive(gateway, origin, commands.report, {
          ...said,
          id,
          summary: redact(summary)?.slice(0, MAX_SUMMARY_CHARS),
        }),
      ),
  );
}
