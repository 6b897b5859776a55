import { type CommandType, Confirmation, NewAddress, Preferences, Reach, reachCommands } from "@handraise/contracts";
import type { FastifyRequest } from "fastify";
import { resultOf } from "../commands.ts";
import type { Api } from "../gateway.ts";
import { ById, route } from "../http/route.ts";

const MINE = "/v1/me/notifications";
const response = { 200: Reach };

/** Where each person hears of questions. Every route answers with all of it. */
export const reach: Api = () => (app, gateway) => {
  const mine = <Body>(
    { origin, grant }: FastifyRequest,
    type: CommandType<Body>,
    body: NoInfer<Body>,
  ): Promise<Reach> => resultOf(gateway, origin, type, { ...body, account: grant.account });

  app.get(MINE, route(["operator"], { summary: "How you are notified", response }), (request) =>
    mine(request, reachCommands.show, {}),
  );
  app.put(
    MINE,
    route(["operator"], { summary: "Set the least priority that you hear of", body: Preferences, response }),
    (request) => mine(request, reachCommands.prefer, request.body),
  );
  app.post(
    `${MINE}/addresses`,
    route(["operator"], {
      summary: "Add an address. One for email or Slack is sent a code, at most five times an hour",
      body: NewAddress,
      response,
    }),
    (request) => mine(request, reachCommands.add, request.body),
  );
  app.post(
    `${MINE}/addresses/:id/confirm`,
    route(["operator"], { summary: "Confirm an address with its code", params: ById, body: Confirmation, response }),
    (request) => mine(request, reachCommands.confirm, { ...request.params, ...request.body }),
  );
  app.delete(
    `${MINE}/addresses/:id`,
    route(["operator"], { summary: "Remove an address", params: ById, response }),
    (request) => mine(request, reachCommands.remove, request.params),
  );
};
