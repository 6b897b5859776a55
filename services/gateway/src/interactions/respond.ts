import {
  Decision,
  HandraiseError,
  Id,
  Instant,
  type InterventionRecord,
  isOpen,
  Review,
  viewOf,
} from "@handraise/contracts";
import { violation } from "@handraise/decider";
import { z } from "zod";
import { readVisible, sendDecision } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";

const Responded = z.object({
  "interaction/id": z.string(),
  payload: z.unknown(),
  responded_at: Instant,
  responder_ref: z.string(),
});

const Counted = z
  .object({ "interaction/id": z.string(), outcome: z.literal("suspended"), review: Review })
  .describe("The approval is recorded, and the approval policy needs more.");

function decisionFor(record: InterventionRecord, payload: unknown): Decision {
  if (record.kind !== "confirm") return { action: "approve", answer: payload };
  const refuse = (message: string) =>
    new HandraiseError("invalid_answer", message, { intervention: viewOf(record, { role: "operator" }) });
  if (typeof payload !== "boolean") throw refuse("The payload of a confirmation is true or false.");
  if (payload) return { action: "approve" };
  // The decider lets anything be denied, but here `false` is a payload like any other.
  const fault = isOpen(record) && record.constraints && violation(record.constraints, false);
  if (fault) throw refuse(fault);
  return { action: "deny" };
}

export function respondRoute(app: App, gateway: Gateway): void {
  app.post(
    "/v1/interactions/:id/respond",
    route(["operator"], {
      summary: "Answer an interaction",
      description:
        "`payload` is true or false for a `confirm`, one of the values for a `choice`, a string for a " +
        "`text_input`, and null for an `inform`. The same payload again is 200, and another is 409. One " +
        "that does not fit is 422. If more people must approve, the answer is 202 with the outcome " +
        "`suspended` and the `review`. `responder_ref` is only the client's claim, since who decided " +
        "comes from the token.",
      params: ById,
      body: z.strictObject({
        payload: Decision.shape.answer,
        responder_ref: Id.nullish(),
        digest: Decision.shape.digest,
        metadata: Decision.shape.metadata,
      }),
      response: { 200: Responded, 202: z.union([Queued, Counted]) },
    }),
    async ({ origin, params: { id }, body: { payload = null, responder_ref, digest, metadata } }, reply) => {
      const record = await readVisible(gateway, origin, id);
      const decision = { ...decisionFor(record, payload), metadata, digest: digest ?? record.operation?.digest };
      const caller =
        origin.caller.role === "operator" && responder_ref
          ? { ...origin.caller, person: { ...origin.caller.person, claim: { id: responder_ref } } }
          : origin.caller;
      const { body } = await sendDecision(gateway, { ...origin, caller }, id, decision);
      if ("queued" in body) return reply.code(202).send(body);

      const { resolvedAt, decision: recorded, review } = body.intervention;
      if (!resolvedAt || !recorded) {
        return reply.code(202).send({ "interaction/id": id, outcome: "suspended", review: review as Review });
      }
      const responder = recorded.by.claim?.id ?? recorded.by.id;
      return { "interaction/id": id, payload, responded_at: resolvedAt, responder_ref: responder };
    },
  );
}
