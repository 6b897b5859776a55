import type { ServerResponse } from "node:http";
import { InFlight } from "@handraise/bus";
import { HandraiseError } from "@handraise/contracts";
import type { Msg } from "@nats-io/transport-node";
import type { Logger } from "./logger.ts";
import type { Running, ServiceContext } from "./service.ts";

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json", ...(status === 503 && { "retry-after": "1" }) });
  response.end(JSON.stringify(body));
}

/** What the caller may read of a failure. An unexpected one may hold anything, so it goes only to the log. */
export function refusalOf(err: unknown, log: Logger, what: string, service: string): HandraiseError {
  if (err instanceof HandraiseError) return err;
  log.error({ err }, `the ${what} failed`);
  return new HandraiseError("internal", `The ${what} failed. The ${service}'s log has the cause.`);
}

/** Answers the requests on `subject` with JSON, sharing them with the other replicas in `queue`. */
export async function answerRequests(
  { connection }: ServiceContext["bus"],
  subject: string,
  queue: string,
  answer: (request: Msg) => Promise<unknown>,
): Promise<Running> {
  const inFlight = new InFlight();
  const subscription = connection.nats.subscribe(subject, {
    queue,
    callback(error, request) {
      if (!error) inFlight.add(answer(request).then((body) => request.respond(JSON.stringify(body))));
    },
  });
  await connection.nats.flush().catch(() => {});
  return {
    async stop() {
      if (connection.connected) await subscription.drain().catch(() => {});
      await inFlight.finished();
    },
  };
}
