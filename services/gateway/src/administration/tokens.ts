import { adminCommands, Id, sha256, Token, TokenGrant, tokenView } from "@handraise/contracts";
import { newTokenSecret } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { resultOf } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";

export function tokenRoutes(app: App, gateway: Gateway): void {
  app.get(
    "/v1/tokens",
    route(["admin"], {
      summary: "List tokens, without their secrets",
      querystring: Scoped,
      response: { 200: z.object({ tokens: z.array(Token) }) },
    }),
    async ({ grant, query }) => {
      const within = grant.namespace ?? query.namespace;
      const all = await gateway.bus.tokens.list();
      return { tokens: all.filter(({ namespace }) => !within || namespace === within).map(tokenView) };
    },
  );

  app.post(
    "/v1/tokens",
    route(["admin"], {
      summary: "Make a token, whose secret is given this once",
      querystring: Scoped,
      body: TokenGrant,
      response: { 201: Token.extend({ token: z.string() }) },
    }),
    async ({ origin, body, query }, reply) => {
      const token = newTokenSecret();
      const grant = { ...body, namespace: body.namespace ?? query.namespace };
      const made: Token = await resultOf(gateway, origin, adminCommands.createToken, { grant, hash: sha256(token) });
      return reply
        .code(201)
        .header("cache-control", "no-store")
        .send({ ...made, token });
    },
  );

  app.delete(
    "/v1/tokens/:name",
    route(["admin"], { summary: "Revoke a token", params: z.object({ name: Id }), response: { 200: Token } }),
    ({ origin, params }): Promise<Token> => resultOf(gateway, origin, adminCommands.revokeToken, params),
  );
}
