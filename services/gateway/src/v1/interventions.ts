import {
  Acknowledgement,
  commands,
  Decision,
  Intervention,
  type InterventionRecord,
  isOpen,
  keyOf,
  Reason,
  Request,
  viewOf,
} from "@handraise/contracts";
import { visible } from "@handraise/decider";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { ask, readVisible, respond, send, sendCancel, sendDecision } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { nextValue, Wait } from "../http/long-poll.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";
import { ListQuery, listInterventions } from "./listing.ts";

const One = z.object({ intervention: Intervention });
const onOne = { params: ById, response: { 200: One, 202: Queued } };

export function interventionRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/interventions",
    route(["agent"], { summary: "Ask", body: Request, response: { ...onOne.response, 201: One } }),
    async ({ origin, body }, reply) => {
      const { id, ...answer } = await ask(gateway, origin, body);
      const location = `/v1/interventions/${encodeURIComponent(id)}?namespace=${encodeURIComponent(origin.namespace)}`;
      return respond(reply.header("location", location), answer);
    },
  );

  app.get(
    "/v1/interventions",
    route(["operator"], {
      summary: "List interventions",
      description:
        "Follow `next` until it is null: a page looks at no more than about 10,000 records, so it can be " +
        "short or empty. Every filter but `q` uses an index. `q` reads the id, question, context, agent, " +
        "task, session, operation, arguments, edit, reason and deciders of all that the others leave, and " +
        "never an answer or a `resumePayload`.",
      querystring: ListQuery,
      response: { 200: z.object({ interventions: z.array(Intervention), next: z.string().nullable() }) },
    }),
    async ({ origin, query }) => {
      const { records, next } = await listInterventions(gateway, origin.namespace, query);
      return { interventions: records.map((record) => viewOf(record, origin.caller)), next };
    },
  );

  app.get(
    "/v1/interventions/:id",
    route(["agent", "operator"], {
      ...onOne,
      summary: "Read one, or wait until it is final",
      querystring: Scoped.extend({ wait: Wait }),
      response: { 200: One },
    }),
    async ({ origin, params: { id }, query: { wait } }, reply) => {
      const ending = nextValue<InterventionRecord>(gateway, reply, wait, (report) =>
        gateway.bus.interventions.watch(keyOf(origin.namespace, id), (record) => isOpen(record) || report(record)),
      );
      let record = await readVisible(gateway, origin, id);
      if (isOpen(record) && wait > 0) record = (await ending) ?? (await readVisible(gateway, origin, id));
      return { intervention: viewOf(visible(record, id, origin.caller), origin.caller) };
    },
  );

  app.post(
    "/v1/interventions/:id/decision",
    route(["operator"], {
      ...onOne,
      summary: "Decide",
      body: Decision,
      response: { ...onOne.response, 200: One.extend({ repeated: z.boolean() }) },
    }),
    async ({ origin, params, body }, reply) => respond(reply, await sendDecision(gateway, origin, params.id, body)),
  );

  app.post(
    "/v1/interventions/:id/cancel",
    route(["agent", "operator"], {
      ...onOne,
      summary: "Withdraw the question",
      body: z.strictObject({ reason: Reason.nullish() }),
    }),
    async ({ origin, params, body }, reply) =>
      respond(reply, await sendCancel(gateway, origin, params.id, body.reason)),
  );

  app.post(
    "/v1/interventions/:id/ack",
    route(["agent"], { ...onOne, summary: "Acknowledge the resume", body: Acknowledgement }),
    async ({ origin, params: { id }, body }, reply) =>
      respond(reply, await send(gateway, origin, commands.ack, { id, ...body })),
  );
}
