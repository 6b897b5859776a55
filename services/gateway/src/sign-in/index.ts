import { HandraiseError, Person } from "@handraise/contracts";
import type { Env } from "@handraise/runtime";
import type { Proof } from "@handraise/store";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Grant } from "../access/credentials.ts";
import type { App, Gateway } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";
import { Cookie } from "./cookies.ts";
import { refuseCrossSite } from "./cross-site.ts";
import { oidcRoutes } from "./oidc.ts";
import { signInSettings } from "./settings.ts";
import { SignIns } from "./sign-ins.ts";
import { vouchForAll } from "./vouching.ts";

/** Swaps the `access_token` in a link for a cookie, and redirects to the same link without it. */
export type FollowLink = (reply: FastifyReply, query: URLSearchParams) => Promise<FastifyReply>;

const Standing = z.object({
  operator: z.object({ person: Person, groups: z.array(z.string()), namespace: z.string().nullable() }).nullable(),
  admin: z
    .object({ name: z.string(), namespace: z.string().nullable() })
    .optional()
    .describe("Present for an administrator."),
  oidc: z.boolean().describe("Whether single sign-on is offered."),
});

/** Lets a cookie stand for an operator or an administrator on every route. */
export function signIn(env: Env): (app: App, gateway: Gateway) => FollowLink {
  const { publicUrl, lifetimeMs, oidc } = signInSettings(env);
  const cookie = new Cookie("handraise", "strict", publicUrl);

  const standing = (grant: Grant | undefined): z.infer<typeof Standing> => ({
    operator:
      grant?.caller.role === "operator"
        ? { person: grant.caller.person, groups: grant.caller.groups ?? [], namespace: grant.namespace ?? null }
        : null,
    admin: grant?.caller.role === "admin" ? { name: grant.caller.name, namespace: grant.namespace ?? null } : undefined,
    oidc: oidc !== undefined,
  });

  return (app, gateway) => {
    const signIns = new SignIns(gateway, oidc);
    vouchForAll(gateway, oidc);

    const fromCookie = async (request: FastifyRequest) => {
      for (const secret of cookie.read(request)) {
        refuseCrossSite(request, publicUrl);
        const grant = await signIns.grantFor(secret);
        if (grant) return grant;
      }
      return undefined;
    };
    gateway.credentials.sources.push(fromCookie);

    const endAll = (request: FastifyRequest) => Promise.all(cookie.read(request).map((secret) => signIns.end(secret)));
    const admit = async (reply: FastifyReply, proof: Proof) => {
      cookie.set(reply, await signIns.begin(proof, lifetimeMs), lifetimeMs);
      // The browser's other tabs lose their streams, and so learn who they now decide as.
      await endAll(reply.request);
    };
    const admitToken = async (reply: FastifyReply, token: string) => {
      const grant = await gateway.credentials.forToken(token);
      if (grant && grant.caller.role !== "agent") await admit(reply, { tokenHash: grant.key });
      return grant;
    };

    const route = (summary: string, body?: z.ZodType) => ({
      config: { roles: "anyone" as const },
      schema: { summary, ...(body && { body }), response: { 200: Standing, ...refusals } },
    });
    app.get("/auth/sign-in", route("Who this browser is signed in as"), async (request, reply) => {
      reply.header("cache-control", "no-store");
      return standing(await fromCookie(request));
    });

    const Token = z.strictObject({ token: z.string().trim() });
    app.post(
      "/auth/sign-in",
      route("Swap an operator's or an administrator's token for a cookie", Token),
      async (request, reply) => {
        refuseCrossSite(request, publicUrl);
        const grant = await admitToken(reply, (request.body as z.infer<typeof Token>).token);
        if (!grant) throw new HandraiseError("unauthorized", "The token is unknown or has been revoked.");
        if (grant.caller.role !== "agent") return standing(grant);
        throw new HandraiseError(
          "forbidden",
          "That is an agent's token. Signing in takes an operator's or an administrator's.",
        );
      },
    );

    app.delete("/auth/sign-in", route("Sign out"), async (request, reply) => {
      refuseCrossSite(request, publicUrl);
      await endAll(request);
      cookie.clear(reply);
      return standing(undefined);
    });

    if (oidc) oidcRoutes(app, gateway, oidc, admit);

    return async (reply, query) => {
      const grant = await admitToken(reply, query.get("access_token") ?? "");
      query.delete("access_token");
      if (!grant || grant.caller.role === "agent") query.set("sign_in", grant ? "agent_token" : "unknown_token");
      // Relative, so that it holds behind a proxy that adds a path.
      return reply.header("cache-control", "no-store").redirect(query.size ? `./?${query}` : "./", 303);
    };
  };
}
