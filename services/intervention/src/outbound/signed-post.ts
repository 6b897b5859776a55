import { createHmac } from "node:crypto";
import type { LookupFunction } from "node:net";
import type { Env } from "@handraise/runtime";
import { DeliveryFailure } from "./courier.ts";
import { Poster } from "./poster.ts";
import { NO_SECRET, type Secrets } from "./secrets.ts";

/** POSTs JSON that is signed by the Standard Webhooks scheme. */
export class SignedPoster {
  readonly #poster: Poster;

  constructor(
    env: Env,
    private readonly secrets: Secrets,
  ) {
    this.#poster = new Poster(env);
  }

  async send(url: URL, id: string, message: unknown, options: { lookup?: LookupFunction; traceparent?: string } = {}) {
    const body = Buffer.from(JSON.stringify(message));
    const headers = {
      "content-type": "application/json",
      ...this.#signatureHeaders(url, id, body),
      ...(options.traceparent && { traceparent: options.traceparent }),
    };
    await this.#poster.post(url, headers, body, options.lookup);
  }

  #signatureHeaders(url: URL, id: string, body: Buffer) {
    const keys = this.secrets.of(url);
    if (keys.length === 0) throw new DeliveryFailure(NO_SECRET);
    const timestamp = String(Math.floor(Date.now() / 1000));
    const sign = (key: Buffer) => createHmac("sha256", key).update(`${id}.${timestamp}.`).update(body).digest("base64");
    const signatures = keys.map((key) => `v1,${sign(key)}`);
    return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": signatures.join(" ") };
  }
}
