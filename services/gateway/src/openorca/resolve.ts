import { Action, Decision, HandraiseError, Id, Intervention, isOpen, keyOf, redact } from "@handraise/contracts";
import { z } from "zod";
import { readVisible, respond, sendDecision } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { Queued, refusals } from "../http/openapi.ts";
import { isCut } from "./cards.ts";
import type { Projection } from "./projection.ts";
import { config, querystring } from "./route.ts";

const Resolve = z.strictObject({
  interventionId: Id,
  action: Action,
  digest: Decision.shape.digest,
  actor: z
    .strictObject({ type: z.literal("human").optional(), id: Id.optional(), name: Id.optional() })
    .optional()
    .describe("Recorded as a claim beside the token's name."),
});

function sayWhereToAnswer(error: unknown): never {
  if (!(error instanceof HandraiseError) || error.code !== "invalid_answer") throw error;
  const advice = 'OpenOrca cannot send an answer. Answer in the handraise inbox, or with "handraise approve --answer".';
  throw new HandraiseError(error.code, `${error.message} ${advice}`, error.details);
}

export function resolveRoute(app: App, gateway: Gateway, projection: Projection): void {
  const response = { 200: z.object({ intervention: Intervention, repeated: z.boolean() }), 202: Queued, ...refusals };
  app.post(
    "/openorca/interventions/resolve",
    {
      config,
      schema: {
        summary: "Decide from OpenOrca",
        description:
          "`actor` is recorded as a claim beside the token's person. The answer is 202 while the " +
          "intervention service is down, 409 if another decision came first, 410 if the question ended " +
          "undecided, and 422 for a card that must be approved in the inbox. A browser gets a refusal as a " +
          "plain sentence, since the client takes the body as its message.",
        querystring,
        body: Resolve,
        response,
      },
    },
    async ({ origin, body: { interventionId, action, actor, digest } }, reply) => {
      const caller = { ...origin.caller };
      if (caller.role === "operator" && actor) caller.person = { ...caller.person, claim: redact(actor) };
      const key = keyOf(origin.namespace, interventionId);
      const revision = gateway.live.open.get(key)?.revision;
      const record = await readVisible(gateway, origin, interventionId);
      if (action === "approve" && isOpen(record) && isCut(record)) {
        throw new HandraiseError(
          "invalid_answer",
          "This is too long for a card to show. Approve it in the handraise inbox.",
        );
      }
      const decision = { action, digest: digest ?? record.operation?.digest };
      const answer = await sendDecision(gateway, { ...origin, caller }, interventionId, decision).catch(
        sayWhereToAnswer,
      );

      // The client takes any 2xx for done, so the status says why the card stays. The record's next change clears it.
      if (answer.status === 202 && revision && gateway.live.open.get(key)?.revision === revision) {
        projection
          .ifRunning(origin.namespace)
          ?.trouble(key, "A decision is stored, and waits for the intervention service.");
      }
      return respond(reply, answer);
    },
  );
}
