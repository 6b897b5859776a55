import { DEFAULT_NAMESPACE, Id, Namespace, parse } from "@handraise/contracts";
import type { NodeConnectionOptions } from "@nats-io/transport-node";
import { z } from "zod";
import { Agent } from "./agent.ts";
import { findGateway, readConnectionFile } from "./discovery.ts";
import { HttpClient } from "./http-client.ts";
import { Link, type Reporting } from "./link.ts";
import { throughOutages } from "./retry.ts";
import { httpTransport } from "./transport/http.ts";

export interface ConnectOptions extends Reporting {
  /** Needed over NATS. Over HTTP it defaults to the token's agent. */
  agentId?: string;
  namespace?: string;
  url?: string;
  token?: string;
  /** Speak NATS instead of HTTP: a URL, the NATS client's options, or `true` to find the server. */
  nats?: true | string | NodeConnectionOptions;
  /** The data directory of `handraise up`, if it is not the nearest `.handraise`. */
  data?: string;
  /** Over NATS, `connect` waits for the server. This ends that wait. */
  signal?: AbortSignal;
}

const Names = z.object({ agentId: Id.optional(), namespace: Namespace.optional() });

/**
 * Speaks HTTP to `url` with `token`, else to `HANDRAISE_URL` with `HANDRAISE_TOKEN`, else to the `handraise up` whose
 * data directory is `HANDRAISE_DATA` or the nearest `.handraise`. With `nats` it finds the server in the same way, from
 * `NATS_URL`, `NATS_USER` and `NATS_PASSWORD`. A call that meets a limit waits as long as it is told.
 */
export async function connect(options: ConnectOptions = {}): Promise<Agent> {
  const given = { ...options, namespace: options.namespace ?? (process.env.HANDRAISE_NAMESPACE || undefined) };
  const { agentId, namespace } = parse(Names, given);
  if (!options.nats) {
    const client = new HttpClient(findGateway("agent", options), namespace);
    return new Agent(new Link(httpTransport(client, agentId), options), agentId, namespace);
  }

  if (!agentId) throw new Error("Over NATS, connect needs an agentId.");
  const { natsTransport } = await import("./transport/nats.ts");
  const server = findNats(options.nats, options.data);
  const transport = await throughOutages(() => natsTransport(server, namespace ?? DEFAULT_NAMESPACE, agentId), {
    signal: options.signal,
    onRetry: options.onRetry,
  });
  return new Agent(new Link(transport, options), agentId, namespace ?? DEFAULT_NAMESPACE);
}

function findNats(given: true | string | NodeConnectionOptions, data: string | undefined): NodeConnectionOptions {
  if (typeof given === "object") return given;
  const { NATS_URL, NATS_USER, NATS_PASSWORD } = process.env;
  const file = readConnectionFile(data);
  const url = given === true ? NATS_URL || file?.natsUrl : given;
  if (!url) throw new Error('No NATS server found. Start one with "handraise up", or set NATS_URL.');

  const { username, password } = URL.canParse(url) ? new URL(url) : { username: "", password: "" };
  const servers = url.replace(/\/\/[^/]*@/, "//").split(",");
  if (username) return { servers, user: decodeURIComponent(username), pass: decodeURIComponent(password) };
  if (url === file?.natsUrl && !NATS_USER) return { servers, user: file.natsUser, pass: file.natsPassword };
  return { servers, user: NATS_USER, pass: NATS_PASSWORD };
}
