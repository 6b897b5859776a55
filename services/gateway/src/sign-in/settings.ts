import { Namespace } from "@handraise/contracts";
import { type Env, PublicUrlSettings, readSettings, wholeNumber } from "@handraise/runtime";
import { z } from "zod";

const webAddress = z.url({ protocol: /^https?$/, error: "expected an http:// or https:// address" });
const isLoopback = ({ hostname }: URL) => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
const isPrivate = (url: string) => !URL.canParse(url) || /^https:/i.test(url) || isLoopback(new URL(url));

// Only commas part the entries, since a group's name may hold spaces.
const entries = z.string().transform((text) => text.split(",").flatMap((entry) => entry.trim() || []));

export const SignInSettings = z.object({
  ...PublicUrlSettings.shape,
  HANDRAISE_SIGN_IN_HOURS: wholeNumber(1, 24 * 365)
    .default(24)
    .describe("How long a browser stays signed in to the inbox."),
  HANDRAISE_OIDC_ISSUER: webAddress
    .refine(isPrivate, "expected https, unless the provider is on loopback")
    .optional()
    .describe("An OpenID Connect provider's issuer. Setting it turns on single sign-on."),
  HANDRAISE_OIDC_CLIENT_ID: z.string().optional().describe("The client that is registered with that provider."),
  HANDRAISE_OIDC_CLIENT_SECRET: z.string().optional().describe("Its secret. A public client has none."),
  HANDRAISE_OIDC_CLIENT_AUTH: z
    .enum(["basic", "post"])
    .optional()
    .describe(
      "Whether that secret is sent by HTTP Basic or in the body. By default Basic, if the provider offers " +
        "it. Try `post` if the log says `invalid_client` and the secret is right.",
    ),
  HANDRAISE_OIDC_ALLOW: entries
    .refine((list) => list.length > 0, "expected at least one entry")
    .refine(
      (list) => list.every((entry) => entry === "*" || !entry.includes("*")),
      'expected "*" only by itself; a domain is written "@example.com"',
    )
    .optional()
    .describe('Who may sign in, parted by commas: ids, "@example.com", "group:<name>", or "*" for every account.'),
  HANDRAISE_OIDC_SCOPES: z.string().default("openid email profile").describe("The scopes that are asked for."),
  HANDRAISE_OIDC_ID_CLAIM: z
    .string()
    .default("email")
    .describe(
      'The claim that names a person in decisions and policies. "email" must be verified. Pick another only ' +
        "if people cannot set it themselves.",
    ),
  HANDRAISE_OIDC_GROUPS_CLAIM: z
    .string()
    .default("groups")
    .describe("The claim that lists a person's groups. Dots reach into a nested one."),
  HANDRAISE_OIDC_NAMESPACE: Namespace.optional().describe("Ties everyone who signs in this way to one namespace."),
});

export interface OidcOptions {
  issuer: string;
  clientId: string;
  clientSecret: string | undefined;
  clientAuth: "basic" | "post" | undefined;
  /** Ends in a slash. */
  home: string;
  allow: string[];
  scope: string;
  idClaim: string;
  groupsClaim: string;
  namespace: string | undefined;
}

export function signInSettings(env: Env) {
  const settings = readSettings(SignInSettings, env);
  const { HANDRAISE_OIDC_ISSUER: issuer, HANDRAISE_PUBLIC_URL: publicUrl } = settings;
  const needed = <T>(value: T | undefined, name: keyof typeof settings): T => {
    if (value === undefined) throw new Error(`${name} must be set for OpenID Connect sign-in.`);
    return value;
  };
  const wanted = issuer ?? settings.HANDRAISE_OIDC_CLIENT_ID;
  const oidc: OidcOptions | undefined = wanted
    ? {
        issuer: needed(issuer, "HANDRAISE_OIDC_ISSUER"),
        clientId: needed(settings.HANDRAISE_OIDC_CLIENT_ID, "HANDRAISE_OIDC_CLIENT_ID"),
        clientSecret: settings.HANDRAISE_OIDC_CLIENT_SECRET,
        clientAuth: settings.HANDRAISE_OIDC_CLIENT_AUTH,
        home: needed(publicUrl, "HANDRAISE_PUBLIC_URL").replace(/\/*$/, "/"),
        allow: needed(settings.HANDRAISE_OIDC_ALLOW, "HANDRAISE_OIDC_ALLOW"),
        scope: [...new Set(["openid", ...settings.HANDRAISE_OIDC_SCOPES.split(/[\s,]+/)])].join(" "),
        idClaim: settings.HANDRAISE_OIDC_ID_CLAIM,
        groupsClaim: settings.HANDRAISE_OIDC_GROUPS_CLAIM,
        namespace: settings.HANDRAISE_OIDC_NAMESPACE,
      }
    : undefined;
  return {
    publicUrl: publicUrl ? new URL(publicUrl) : undefined,
    lifetimeMs: settings.HANDRAISE_SIGN_IN_HOURS * 3_600_000,
    oidc,
  };
}
