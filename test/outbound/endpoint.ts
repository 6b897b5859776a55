import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import type { Scope } from "../stack/processes.ts";

export const secretOf = (filler: string) => `whsec_${Buffer.alloc(32, filler).toString("base64")}`;
export const SECRET = secretOf("a");
export const RESUMES_ON = { HANDRAISE_RESUME_ALLOW: "loopback", HANDRAISE_WEBHOOK_SECRET: SECRET };

export interface Received {
  path: string;
  headers: IncomingHttpHeaders;
  text: string;
  at: number;
}

type Behaviour = (response: ServerResponse, received: Received) => unknown;

export const answers =
  (status: number, headers = {}): Behaviour =>
  (response) =>
    response.writeHead(status, headers).end();
export const hangs: Behaviour = () => {};
export const resets: Behaviour = (response) => response.socket?.resetAndDestroy();

/** The body, if the Standard Webhooks library accepts its signature. */
export const verified = ({ text, headers }: Received, secret = SECRET): any =>
  new Webhook(secret).verify(text, headers as Record<string, string>);

/** A server on loopback that records what it is sent. Each path answers 204 until it is told otherwise. */
export async function startEndpoint(scope: Scope, otherwise: Behaviour = answers(204)) {
  const all: Received[] = [];
  const behaviours = new Map<string, Behaviour>();
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const received = { path: request.url ?? "", headers: request.headers, text: body, at: Date.now() };
    all.push(received);
    (behaviours.get(received.path) ?? otherwise)(response, received);
  });
  const port = await scope.listen(server);
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    port,
    all,
    resume: (path: string) => ({ via: "http", url: url + path }),
    on: (path: string, behaviour: Behaviour) => behaviours.set(path, behaviour),
    got: (path: string) => all.filter((each) => each.path === path),
  };
}
