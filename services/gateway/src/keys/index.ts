import { BRIDGE_IS_OFF, commands, HandraiseError, KeySet } from "@handraise/contracts";
import { z } from "zod";
import { respond, sendLive } from "../commands.ts";
import type { Api } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";
import { route } from "../http/route.ts";

const response = { 200: KeySet, ...refusals };
const rotation = {
  body: z.strictObject({ revoke: z.boolean().default(false).describe("Stop publishing the earlier keys.") }),
  response,
};

function refuseIfTied({ namespace }: { namespace?: string }): void {
  if (namespace) throw new HandraiseError("forbidden", "All namespaces share the keys, and this token is tied to one.");
}

export const keys: Api = () => (app, gateway) => {
  const { bus } = gateway;

  app.get(
    "/.well-known/jwks.json",
    {
      config: { roles: "anyone" },
      schema: { summary: "The keys that sign receipts, and resumes sent into LiveKit rooms", response },
    },
    // A cache would hide a new key from the agent that has just met it.
    async (_request, reply) => reply.header("cache-control", "no-cache").send(await bus.publicKeys.read()),
  );

  app.post(
    "/v1/keys",
    route(["operator"], {
      ...rotation,
      summary: "Sign with a new key",
      description:
        "The two keys before it stay published, unless `revoke` is true. The token must not be tied to a " +
        "namespace.",
    }),
    async ({ grant, origin, body }, reply) => {
      refuseIfTied(grant);
      return respond(reply, await sendLive(gateway, origin, commands.rotate, body));
    },
  );

  app.post(
    "/v1/livekit/keys",
    route(["operator"], { ...rotation, summary: "The same, through a LiveKit bridge" }),
    async ({ grant, body }) => {
      refuseIfTied(grant);
      if (!(await bus.bridge.current())) throw new HandraiseError("invalid_request", BRIDGE_IS_OFF);
      return bus.bridgeCalls.call("rotate", body);
    },
  );
};
