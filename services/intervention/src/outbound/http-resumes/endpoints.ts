import { setTimeout as delay } from "node:timers/promises";
import { Turnstile } from "@handraise/bus";
import { HandraiseError } from "@handraise/contracts";
import { commaList, type Env, readSettings } from "@handraise/runtime";
import { z } from "zod";
import { AllowList } from "../allow-list.ts";
import { DeliveryFailure } from "../courier.ts";
import { NO_SECRET, Secrets } from "../secrets.ts";
import { SignedPoster } from "../signed-post.ts";

const LOOKUP_WHEN_ASKED_MS = 1000;
/** @limit Callbacks and notifications: Calls of one replica to one endpoint at a time. The rest wait up to 2 s. */
const CALLS_AT_ONCE = 64;

export const ResumeSettings = z.object({
  HANDRAISE_RESUME_ALLOW: commaList
    .optional()
    .describe(
      "Where HTTP resumes may go, separated by commas. Without it, nowhere. `hooks.example.com` or " +
        "`*.example.com` allows that host at public addresses, on any port unless one is given. A URL allows its " +
        "scheme, its port (or `:*`) and the paths under it. `billing.internal=private` or `*.svc=10.96.0.0/12` " +
        "allows a name at those addresses. An address or a range allows URLs that are written with it, and so do " +
        "`loopback` (with localhost) and `private` (10/8, 172.16/12, 192.168/16, 100.64/10 and fc00::/7). " +
        "`public` or `*` allows any public address. Link-local addresses, where clouds keep their metadata, are " +
        "neither public nor private.",
    ),
});

/** The only way to a URL that an agent chose. */
export class Endpoints {
  readonly #allowed: AllowList;
  readonly #secrets: Secrets;
  readonly #poster: SignedPoster;
  // So that an endpoint that hangs cannot fill the queue's room with its own backlog.
  readonly #turnstile = new Turnstile({ atOnce: CALLS_AT_ONCE, patienceMs: 2000 });

  constructor(env: Env) {
    const entries = readSettings(ResumeSettings, env).HANDRAISE_RESUME_ALLOW ?? [];
    this.#allowed = new AllowList(entries);
    this.#secrets = new Secrets(env);
    if (entries.length > 0) this.#secrets.requireFor("HANDRAISE_RESUME_ALLOW");
    this.#poster = new SignedPoster(env, this.#secrets);
  }

  /** Refuses a request whose resume could not be sent. A name that has no address yet may have one by then. */
  async check(target: string): Promise<void> {
    const url = new URL(target);
    if (!this.#allowed.names(url)) throw new HandraiseError("invalid_request", `resume: ${this.#allowed.notListed}`);
    if (this.#secrets.of(url).length === 0) throw new HandraiseError("invalid_request", `resume: ${NO_SECRET}`);
    try {
      decodeURIComponent(`${url.username}:${url.password}`);
    } catch {
      throw new HandraiseError(
        "invalid_request",
        'resume: A "%" in the URL\'s user or password must be written "%25".',
      );
    }
    const usable = this.#allowed.lookUp(url).catch(() => undefined);
    if ((await Promise.race([usable, delay(LOOKUP_WHEN_ASKED_MS, undefined, { ref: false })]))?.length === 0) {
      throw new HandraiseError("invalid_request", `resume: ${this.#allowed.wrongAddress}`);
    }
  }

  async send(target: string, id: string, message: unknown, traceparent: string | undefined): Promise<void> {
    const url = new URL(target);
    const lookup = this.#allowed.lookupFor(url);
    const leave = await this.#turnstile.enter(url.origin + url.pathname);
    if (!leave) throw new DeliveryFailure("The endpoint has not answered the resumes before this one.");
    await this.#poster.send(url, id, message, { lookup, traceparent }).finally(leave);
  }
}
