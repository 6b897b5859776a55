import { Claimed, Id, JournalClaim, JournalWrite, journalCommands, ReviewPage } from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { resultOf } from "../commands.ts";
import type { Api } from "../gateway.ts";
import { route } from "../http/route.ts";

const Count = z.coerce.number().int().min(0);
const OfAgent = Scoped.extend({ agent: Id.optional() });
const ofTurn = { params: z.object({ turnId: Id }), querystring: OfAgent };

/** What the SDK's review gates keep in handraise. A claim or a write means nothing unheard, so none is queued. */
export const journals: Api = () => (app, gateway) => {
  app.post(
    "/v1/journals/:turnId/claim",
    route(["agent"], {
      ...ofTurn,
      summary: "Take the lease on a turn's journal",
      body: JournalClaim,
      response: { 200: Claimed },
    }),
    ({ origin, params, query, body }) =>
      resultOf(gateway, origin, journalCommands.claim, { ...body, ...params, agentId: query.agent }),
  );

  app.post(
    "/v1/journals/:turnId/write",
    route(["agent"], {
      ...ofTurn,
      summary: "Append to a journal, and renew or release its lease",
      body: JournalWrite,
      response: { 200: z.object({ held: z.boolean().describe("False if another has claimed it.") }) },
    }),
    ({ origin, params, query, body }) =>
      resultOf(gateway, origin, journalCommands.write, { ...body, ...params, agentId: query.agent }),
  );

  app.get(
    "/v1/journals/:turnId/pages/:page",
    route(["agent"], {
      ...ofTurn,
      summary: "Read a page of a journal",
      params: ofTurn.params.extend({ page: Count }),
      response: { 200: z.object({ text: z.string() }) },
    }),
    ({ origin, params, query }) => resultOf(gateway, origin, journalCommands.page, { ...params, agentId: query.agent }),
  );

  app.get(
    "/v1/reviews",
    route(["agent"], {
      summary: "The reviews that an agent's turns wait for",
      querystring: OfAgent.extend({ session: Id.optional(), cursor: Count.optional() }),
      response: { 200: ReviewPage },
    }),
    ({ origin, query: { agent, session, cursor } }) =>
      resultOf(gateway, origin, journalCommands.reviews, { agentId: agent, sessionId: session, cursor }),
  );
};
