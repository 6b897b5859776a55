import {
  commands,
  Decision,
  Id,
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
import { Queued, refusals } from "../http/openapi.ts";
import { ListQuery, listInterventions } from "./listing.ts";

const One = z.object({ intervention: Intervention });
const onOne = { params: z.object({ id: Id }), querystring: Scoped, response: { 200: One, 202: Queued, ...refusals } };

export function interventionRoutes(app: App, gateway: Gateway): void {
  app.post(
    "/v1/interventions",
    {
      config: { roles: ["agent"] },
      schema: { summary: "Ask", querystring: Scoped, body: Request, response: { ...onOne.response, 201: One } },
    },
    async ({ origin, body }, reply) => {
      const { id, ...answer } = await ask(gateway, origin, body);
      const location = `/v1/interventions/${encodeURIComponent(id)}?namespace=${encodeURIComponent(origin.namespace)}`;
      return respond(reply.header("location", location), answer);
    },
  );

  app.get(
    "/v1/interventions",
    {
      config: { roles: ["operator"] },
      schema: {
        summary: "List interventions",
        description:
          "Follow `next` until it is null: a page looks at no more than about 10,000 records, so it can be " +
          "short or empty. Every filter but `q` uses an index. `q` reads the id, question, context, agent, " +
          "task, session, operation, arguments, reason and deciders of all that the others leave, and never " +
          "an answer, a patch or a `resumePayload`.",
        querystring: ListQuery,
        response: { 200: z.object({ interventions: z.array(Intervention), next: z.string().nullable() }), ...refusals },
      },
    },
    async ({ origin, query }) => {
      const { records, next } = await listInterventions(gateway, origin.namespace, query);
      return { interventions: records.map((record) => viewOf(record, origin.caller)), next };
    },
  );

  app.get(
    "/v1/interventions/:id",
    {
      config: { roles: ["agent", "operator"] },
      schema: {
        ...onOne,
        summary: "Read one, or wait until it is final",
        querystring: Scoped.extend({ wait: Wait }),
        response: { 200: One, ...refusals },
      },
    },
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
    {
      config: { roles: ["operator"] },
      schema: {
        ...onOne,
        summary: "Decide",
        body: Decision,
        response: { ...onOne.response, 200: One.extend({ repeated: z.boolean() }) },
      },
    },
    async ({ origin, params, body }, reply) => respond(reply, await sendDecision(gateway, origin, params.id, body)),
  );

  app.post(
    "/v1/interventions/:id/cancel",
    {
      config: { roles: ["agent", "operator"] },
      schema: { ...onOne, summary: "Withdraw the question", body: z.strictObject({ reason: Reason.nullish() }) },
    },
    async ({ origin, params, body }, reply) =>
      respond(reply, await sendCancel(gateway, origin, params.id, body.reason)),
  );

  app.post(
    "/v1/interventions/:id/ack",
    {
      config: { roles: ["agent"] },
      schema: { ...onOne, summary: "Acknowledge the resume", body: z.strictObject({ claim: Id.optional() }) },
    },
    async ({ origin, params: { id }, body }, reply) =>
      respond(reply, await send(gateway, origin, commands.ack, { id, ...body })),
  );
}
