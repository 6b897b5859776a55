import { Change } from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { Api } from "../gateway.ts";
import { route } from "../http/route.ts";
import { policyRoutes } from "./policies.ts";
import { policyFileRoutes } from "./policy-file.ts";
import { tokenRoutes } from "./tokens.ts";

/** Policies and tokens, for the role `admin`. The gateway reads them, and the intervention service writes them. */
export const administration: Api = () => (app, gateway) => {
  policyRoutes(app, gateway);
  policyFileRoutes(app, gateway);
  tokenRoutes(app, gateway);

  const limit = z.coerce.number().int().min(1).default(100).describe("How many of the newest.");
  app.get(
    "/v1/changes",
    route(["admin"], {
      summary: "Who changed which policy or token, oldest first",
      querystring: Scoped.extend({ limit }),
      response: { 200: z.object({ changes: z.array(Change) }) },
    }),
    async ({ grant, query }) => {
      const within = grant.namespace ?? query.namespace;
      const all = await gateway.bus.changes.list();
      return { changes: all.filter(({ namespace }) => !within || namespace === within).slice(-query.limit) };
    },
  );
};
