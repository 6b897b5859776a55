import { commaList, type Env, readSettings } from "@handraise/runtime";
import { z } from "zod";

export const NO_SECRET = "The endpoint has no secret in HANDRAISE_WEBHOOK_RECEIVERS.";

const Secret = z
  .string()
  .regex(/^whsec_[A-Za-z0-9+/]{32,}={0,2}$/, 'a secret is "whsec_" and at least 24 random bytes in base64')
  .transform((secret) => Buffer.from(secret.slice("whsec_".length), "base64"));

/** Ends in a slash, so that `/a` is no prefix of `/ab`. */
const placeOf = ({ origin, pathname }: URL) => origin + pathname.replace(/\/?$/, "/");

const FORM = "an entry is a URL with no query, then = and a secret, as in https://example.com/hook=whsec_…";
const Receiver = z
  .string()
  .regex(/^https?:\/\/[^=?#*]+=/i, FORM)
  .transform((entry) => ({ url: entry.slice(0, entry.indexOf("=")), key: entry.slice(entry.indexOf("=") + 1) }))
  .pipe(z.object({ url: z.url(FORM).transform((url) => placeOf(new URL(url))), key: Secret }));

export const SecretSettings = z.object({
  HANDRAISE_WEBHOOK_RECEIVERS: commaList
    .pipe(z.array(Receiver))
    .optional()
    .describe(
      "Receivers of HTTP resumes and webhooks with a secret of their own, as `URL=secret`, separated by " +
        "commas. An entry covers the paths under its URL, and the longest one wins. A URL that is listed " +
        "twice gets both signatures, which is how its secret is rotated.",
    ),
  HANDRAISE_WEBHOOK_SECRET: commaList
    .pipe(z.array(Secret).min(1, "it names no secret").max(10))
    .optional()
    .describe(
      "The secrets that all other receivers share, separated by commas. Each adds a signature. Without it, " +
        "a question for an unlisted receiver is refused.",
    ),
});

/** Which keys sign for which receiver. */
export class Secrets {
  readonly #own: z.infer<typeof Receiver>[];
  readonly #shared: Buffer[];

  constructor(env: Env) {
    const settings = readSettings(SecretSettings, env);
    this.#own = settings.HANDRAISE_WEBHOOK_RECEIVERS ?? [];
    this.#shared = settings.HANDRAISE_WEBHOOK_SECRET ?? [];
  }

  /** A listed receiver gets no shared signature, which it could pass on to another. The longest URL wins. */
  of(target: URL): Buffer[] {
    const place = placeOf(target);
    const above = this.#own.filter(({ url }) => place.startsWith(url));
    const longest = Math.max(...above.map(({ url }) => url.length));
    return above.length > 0 ? above.filter(({ url }) => url.length === longest).map(({ key }) => key) : this.#shared;
  }

  /** Stops a start at which `setting` is of no use, because nothing could sign for it or for its `url`. */
  requireFor(setting: string, url?: URL): void {
    if ((url ? this.of(url) : [...this.#own, ...this.#shared]).length > 0) return;
    throw new Error(
      `${setting} needs HANDRAISE_WEBHOOK_SECRET, or an entry in HANDRAISE_WEBHOOK_RECEIVERS. ` +
        "Make a secret with: echo whsec_$(openssl rand -base64 32)",
    );
  }
}
