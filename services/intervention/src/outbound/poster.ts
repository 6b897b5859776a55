import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { type Env, readSettings, wholeNumber } from "@handraise/runtime";
import { z } from "zod";
import { DeliveryFailure } from "./courier.ts";

const MAX_ANSWER_BYTES = 64 * 1024;
// Under the 5 s after which many servers close an idle connection, perhaps just as we write to it.
const KEEP_ALIVE = { keepAlive: true, timeout: 4000, noDelay: true };

export const WebhookSettings = z.object({
  HANDRAISE_WEBHOOK_TIMEOUT_MS: wholeNumber(100, 60_000)
    .default(10_000)
    .describe("How long a resume endpoint, a webhook or a push service may take to answer."),
});

export class Refused extends DeliveryFailure {
  constructor(
    readonly status: number,
    retryAfter?: string,
  ) {
    const hint = status >= 300 && status < 400 ? " Redirects are not followed." : "";
    super(`The endpoint answered ${status}.${hint}`, retryAfterMs(retryAfter));
  }
}

export class Poster {
  readonly #timeoutMs: number;
  // Each poster has its own pool, so that a connection that one checked is never lent to another.
  readonly #agents = { http: new http.Agent(KEEP_ALIVE), https: new https.Agent(KEEP_ALIVE) };

  constructor(env: Env) {
    this.#timeoutMs = readSettings(WebhookSettings, env).HANDRAISE_WEBHOOK_TIMEOUT_MS;
  }

  /** Resolves on a 2xx. A redirect is a failure like any other status. */
  async post(url: URL, headers: Record<string, string>, body: Buffer, lookup?: http.RequestOptions["lookup"]) {
    const options = { method: "POST", headers: { ...headers, "user-agent": "handraise" }, lookup };
    const answer = await this.#request(url, options, body);
    const status = answer.statusCode ?? 0;
    if (status < 200 || status >= 300) throw new Refused(status, answer.headers["retry-after"]);
  }

  #request(url: URL, options: http.RequestOptions, body: Buffer): Promise<IncomingMessage> {
    const [protocol, agent] = url.protocol === "https:" ? [https, this.#agents.https] : [http, this.#agents.http];
    return new Promise((resolve, reject) => {
      const request = protocol.request(url, { ...options, agent }, (answer) => {
        // Only the status counts. The rest is read so that the connection can be used again.
        let size = 0;
        answer.on("error", () => {});
        answer.on("data", (chunk: Buffer) => {
          size += chunk.length;
          if (size > MAX_ANSWER_BYTES) request.destroy();
        });
        resolve(answer);
      });
      const timer = setTimeout(() => {
        reject(new DeliveryFailure(`The endpoint did not answer within ${this.#timeoutMs / 1000} s.`));
        request.destroy();
      }, this.#timeoutMs);
      request.on("error", (error: NodeJS.ErrnoException) => {
        if (error instanceof DeliveryFailure) return reject(error);
        reject(new DeliveryFailure(`The endpoint could not be reached (${error.code ?? error.name}).`));
      });
      request.on("close", () => {
        clearTimeout(timer);
        // As after a 101, which is neither an answer nor an error.
        reject(new DeliveryFailure("The endpoint closed the connection without an answer."));
      });
      request.end(body);
    });
  }
}

/** The header is either seconds or a date. */
export function retryAfterMs(header = ""): number {
  const ms = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Math.max(ms || 0, 0);
}
