import {
  type CommandType,
  Confirmation,
  Id,
  NewAddress,
  Preferences,
  Reach,
  reachCommands,
} from "@handraise/contracts";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { sendLive } from "../commands.ts";
import type { Api } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";

const MINE = "/v1/me/notifications";
const params = z.object({ id: Id });

const route = <Parts extends object>(summary: string, parts: Parts) => ({
  config: { roles: ["operator" as const] },
  schema: { summary, querystring: Scoped, ...parts, response: { 200: Reach, ...refusals } },
});

/** Where each person hears of questions. Every route answers with all of it. */
export const reach: Api = () => (app, gateway) => {
  const mine = async <Body>({ origin, grant }: FastifyRequest, type: CommandType<Body>, body: NoInfer<Body>) =>
    (await sendLive(gateway, origin, type, { ...body, account: grant.account })).body as Reach;

  app.get(MINE, route("How you are notified", {}), (request) => mine(request, reachCommands.show, {}));
  app.put(MINE, route("Set the least priority that you hear of", { body: Preferences }), (request) =>
    mine(request, reachCommands.prefer, request.body),
  );
  app.post(
    `${MINE}/addresses`,
    route("Add an address. One for email or Slack is sent a code, at most five times an hour", { body: NewAddress }),
    (request) => mine(request, reachCommands.add, request.body),
  );
  app.post(
    `${MINE}/addresses/:id/confirm`,
    route("Confirm an address with its code", { params, body: Confirmation }),
    (request) => mine(request, reachCommands.confirm, { ...request.params, ...request.body }),
  );
  app.delete(`${MINE}/addresses/:id`, route("Remove an address", { params }), (request) =>
    mine(request, reachCommands.remove, request.params),
  );
};
