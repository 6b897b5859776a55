import type { Intervention, Redemption, Report, Request, Resume } from "@handraise/contracts";
import { HandraiseError } from "@handraise/contracts/errors";
import { type HttpClient, route } from "../http-client.ts";
import { type Patience, throughOutages } from "../retry.ts";
import type { Call } from "../transport/transport.ts";

// Under the 30 s after which many proxies drop a silent connection.
export const LONG_POLL = { seconds: 25, timeoutMs: 35_000 };

/** One try at each call. An outage is the error `unavailable`. */
export interface Port {
  send<Body>(call: Call, signal: AbortSignal): Promise<Body | { queued: true }>;
  /** The resume, or `undefined` if it is time to wait anew. */
  awaitResume(id: string, signal: AbortSignal): Promise<Resume | undefined>;
}

export const httpPort = (client: HttpClient): Port => ({
  send: async <Body>({ http: { method, path, body } }: Call, signal: AbortSignal) =>
    (await client.call<Body>(method, path, { body, signal })).body,
  async awaitResume(id, signal) {
    const options = { query: { wait: LONG_POLL.seconds }, signal, timeoutMs: LONG_POLL.timeoutMs };
    const { body } = await client.call<{ intervention: Intervention }>("GET", route`/v1/interventions/${id}`, options);
    return body.intervention.result;
  },
});

export async function waitForResume(
  port: Port,
  id: string,
  signal: AbortSignal,
  { onRetry }: Patience,
): Promise<Resume> {
  for (;;) {
    const resume = await throughOutages(() => port.awaitResume(id, signal), { signal, onRetry });
    if (resume) return resume;
  }
}

/** How the first release, which cannot redeem, refuses the route and the verb. */
export const isUnknownCall = (error: unknown): boolean =>
  error instanceof HandraiseError &&
  (error.code === "not_found" || (error.code === "invalid_request" && error.message.includes("no command")));

const about = (id: string, verb: string, body: object): Call => ({
  verb,
  body: { ...body, id },
  http: { method: "POST", path: route`/v1/interventions/${id}/${verb}`, body },
});

/** The commands that need no redaction, or are sent after it. */
export const plainCalls = {
  attempt(request: Request, key: string): Call {
    const body = { ...request, key };
    return { verb: "attempt", body, http: { method: "POST", path: "/v1/attempts", body } };
  },
  redeem: (id: string, redemption: Redemption) => about(id, "redeem", redemption),
  report: (id: string, report: Report) => about(id, "report", report),
  cancel: (id: string, reason: string | undefined) => about(id, "cancel", { reason }),
  ack: (id: string, claim?: string) => about(id, "ack", { claim }),
};
