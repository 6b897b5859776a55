import {
  Attempt,
  actingAgent,
  asClaimed,
  commands,
  Intervention,
  MAX_SUMMARY_CHARS,
  Redemption,
  Report,
  redact,
  sanitizeRequest,
} from "@handraise/contracts";
import { z } from "zod";
import { respond, sendLive } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { ById, route } from "../http/route.ts";

const NO_ID = "";
const One = z.object({ intervention: Intervention });
const receipt = z.string().describe("A JWS. Check it against /.well-known/jwks.json.");
const Attempted = One.extend({ receipt: receipt.optional() });

export function enforcementRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/attempts",
    route(["agent"], {
      summary: "Ask about an operation, or join the same call's question. What a policy approves is redeemed at once",
      body: Attempt,
      response: { 200: Attempted, 201: Attempted },
    }),
    async ({ origin, body: { key, ...asked } }, reply) => {
      const agentId = actingAgent(origin.caller, asked.agentId);
      const { id, operation, ...request } = sanitizeRequest({ ...asClaimed(asked), agentId }, NO_ID);
      const attempt = { ...request, id: id || undefined, operation: operation ?? asked.operation, key };
      return respond(reply, await sendLive(gateway, origin, commands.attempt, attempt));
    },
  );

  app.post(
    "/v1/interventions/:id/redeem",
    route(["agent"], {
      params: ById,
      summary: "Use up an approval, and get its receipt",
      description:
        "Only the agent that asked can. It also acknowledges the resume. It is never queued, so repeat it " +
        "after a 503.",
      body: Redemption,
      response: { 200: One.extend({ receipt }) },
    }),
    async ({ origin, params: { id }, body }, reply) =>
      respond(reply, await sendLive(gateway, origin, commands.redeem, { ...body, id })),
  );

  app.post(
    "/v1/interventions/:id/report",
    route(["agent"], { params: ById, summary: "Say how the operation went", body: Report, response: { 200: One } }),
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
