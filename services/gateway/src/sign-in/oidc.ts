import { instant } from "@handraise/contracts";
import type { Proof } from "@handraise/store";
import type { FastifyReply } from "fastify";
import { z } from "zod";
import type { App, Gateway } from "../gateway.ts";
import { accountOf, isAllowed } from "./accounts.ts";
import { Cookie } from "./cookies.ts";
import type { Provider } from "./provider.ts";
import type { OidcOptions } from "./settings.ts";
import { vouched, vouchFor } from "./vouching.ts";

const ATTEMPT_MS = 10 * 60_000;
/** A cookie holds 4 KiB, and a longer way back is dropped rather than the sign-in. */
const MAX_BACK_CHARS = 2500;

const Attempt = z.object({ state: z.string(), nonce: z.string(), verifier: z.string(), back: z.string() });

/** For the gateway's log, which whoever can change a setting reads. */
const ADVICE = {
  invalid_client: "check HANDRAISE_OIDC_CLIENT_ID and HANDRAISE_OIDC_CLIENT_SECRET, then HANDRAISE_OIDC_CLIENT_AUTH",
  no_id:
    "the provider sent no such claim as HANDRAISE_OIDC_ID_CLAIM names; it may need a scope in HANDRAISE_OIDC_SCOPES",
  unverified:
    "the provider sent neither email_verified nor Entra's optional claim xms_edov as true; " +
    "have it send one, or set HANDRAISE_OIDC_ID_CLAIM to a claim that people cannot choose",
  not_allowed:
    "HANDRAISE_OIDC_ALLOW does not cover it; groups come from HANDRAISE_OIDC_GROUPS_CLAIM, " +
    "and with Google a domain covers only the accounts of its Workspace",
};

const searchOf = (url: string) => url.replace(/^[^?]*/, "");

function readAttempt(text = "") {
  try {
    return Attempt.parse(JSON.parse(Buffer.from(text, "base64url").toString()));
  } catch {
    return undefined;
  }
}

/** An attempt is kept in the browser, so any replica can finish it and strangers can store nothing. */
export function oidcRoutes(
  app: App,
  gateway: Gateway,
  options: OidcOptions,
  admit: (reply: FastifyReply, proof: Proof) => Promise<void>,
): void {
  const { log } = gateway;
  // Lax, because the way back from the provider is a cross-site navigation.
  const cookie = new Cookie("handraise_oidc", "lax", new URL(options.home));
  let loading: Promise<Provider> | undefined;
  const provider = () => {
    loading ??= import("./provider.ts").then(({ Provider }) => new Provider(options));
    return loading;
  };

  // Only a query is carried along, so the way back cannot lead to another site.
  const goHome = (reply: FastifyReply, back: string, refusal?: string) => {
    const query = new URLSearchParams(back);
    query.delete("access_token");
    if (refusal) query.set("sign_in", refusal);
    return reply.header("cache-control", "no-store").redirect(options.home + (query.size ? `?${query}` : ""), 303);
  };
  const fail = (reply: FastifyReply, back: string, err: unknown) => {
    const { error: oauthError, status } = err as { error?: string; status?: number };
    const advice = oauthError === "invalid_client" || status === 401 ? ADVICE.invalid_client : undefined;
    log.warn({ err, oauthError, advice }, "an OpenID Connect sign-in failed");
    return goHome(reply, back, "provider");
  };

  const open = { config: { roles: "anyone" }, schema: { hide: true } } as const;
  app.get("/auth/oidc/start", open, async (request, reply) => {
    const search = searchOf(request.url);
    const back = search.length > MAX_BACK_CHARS ? "" : search;
    try {
      const { url, attempt } = await (await provider()).begin();
      cookie.set(reply, Buffer.from(JSON.stringify({ ...attempt, back })).toString("base64url"), ATTEMPT_MS);
      return reply.header("cache-control", "no-store").redirect(url.href, 303);
    } catch (err) {
      return fail(reply, back, err);
    }
  });

  app.get("/auth/oidc/callback", open, async (request, reply) => {
    const attempt = readAttempt(cookie.read(request)[0]);
    if (!attempt) return goHome(reply, "", "expired");
    cookie.clear(reply);
    let claims: Record<string, unknown>;
    try {
      claims = await (await provider()).finish(searchOf(request.url), attempt);
    } catch (err) {
      return fail(reply, attempt.back, err);
    }
    const account = accountOf(claims, options);
    const refuse = (why: keyof typeof ADVICE, person?: string) => {
      log.warn({ person }, `refused a sign-in: ${ADVICE[why]}`);
      return goHome(reply, attempt.back, why);
    };
    if (typeof account === "string") return refuse(account);
    if (!isAllowed(account, options)) {
      await vouchFor(gateway, vouched(account, instant(), options));
      return refuse("not_allowed", account.person.id);
    }
    await admit(reply, { account });
    return goHome(reply, attempt.back);
  });
}
