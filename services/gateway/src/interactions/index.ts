import { actingAgent, Id, Instant, interactionCommand, Kind, redact, sanitizeRequest } from "@handraise/contracts";
import type { Change } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { type Answer, respond, send } from "../commands.ts";
import type { Api, App, Gateway } from "../gateway.ts";
import { frame } from "../http/event-stream.ts";
import { answersIn, Queued } from "../http/openapi.ts";
import { route } from "../http/route.ts";
import { streamChanges } from "../v1/events.ts";
import { ListQuery, listInterventions } from "../v1/listing.ts";
import { Interaction, interactionOf, Prompt, requestOf } from "./prompt.ts";
import { respondRoute } from "./respond.ts";

const Named = z.object({ "interaction/id": z.string() });
const Suspended = Named.extend({ outcome: z.literal("suspended"), suspended_at: Instant });

/** The interaction broker: a module asks, holds nothing, and is later called at its resume endpoint. */
export const interactions: Api = () => (app, gateway) => {
  askRoute(app, gateway);
  watchRoutes(app, gateway);
  respondRoute(app, gateway);
};

function askRoute(app: App, gateway: Gateway): void {
  app.post(
    "/v1/interactions",
    route(["agent"], {
      summary: "Ask, and be called back with the answer",
      description:
        "The answer is 201 once it is stored, and 200 for a repeat with the same `origin/invoke_ref` and " +
        "content, of which `expires_at` and `presentation` are no part. A resume that was delivered is " +
        "not sent again. After a 202 the request can still be refused, and then no resume comes, so " +
        "repeat the call until it gets another status.",
      body: Prompt,
      response: { 200: Suspended, 201: Suspended, 202: Named.extend(Queued.shape) },
    }),
    async ({ origin, body: prompt }, reply) => {
      const asked = requestOf(prompt, actingAgent(origin.caller, prompt.middleware_module_id ?? undefined));
      const request = { ...sanitizeRequest(asked, asked.id), presentation: redact(prompt.presentation ?? undefined) };
      const { status, body } = (await send(gateway, origin, interactionCommand, request)) as Answer;
      const state = "queued" in body ? body : { outcome: "suspended", suspended_at: body.intervention.createdAt };
      return respond(reply, { status, body: { "interaction/id": asked.id, ...state } });
    },
  );
}

function watchRoutes(app: App, gateway: Gateway): void {
  app.get(
    "/v1/interactions/pending",
    route(["operator"], {
      summary: "Every open question as an interaction, oldest first",
      querystring: Scoped.extend({
        module: Id.optional(),
        execution: Id.optional(),
        kind: Kind.optional(),
        limit: z.coerce.number().int().min(1).default(1000).describe("More than 1000 counts as 1000."),
        cursor: ListQuery.shape.cursor,
      }),
      response: { 200: z.object({ interactions: z.array(Interaction), next: z.string().nullable() }) },
    }),
    async ({ origin, query: { module, execution, ...rest } }) => {
      const query = { ...rest, agent: module, task: execution, status: "open", order: "asc" } as const;
      const { records, next } = await listInterventions(gateway, origin.namespace, query);
      return { interactions: records.map(interactionOf), next };
    },
  );

  const render = ({ revision, record }: Change) =>
    frame({ id: revision, event: "interaction", data: interactionOf(record) });

  app.get(
    "/v1/interactions/events",
    route(["operator"], {
      summary: "Server-sent events: each interaction as it changes",
      response: answersIn("text/event-stream"),
    }),
    (_request, reply) => streamChanges(gateway, reply, render),
  );
}
