import { once } from "node:events";
import { createServer, type RequestListener, type ServerResponse } from "node:http";
import { type AddressInfo, createServer as createRelay, type Server, type Socket } from "node:net";
import { HandraiseError } from "@handraise/contracts";
import type { Registry } from "prom-client";
import { sendJson } from "./answering.ts";
import { refuseUnreadable } from "./unreadable-request.ts";

async function listen(server: Server, host: string, port: number, setting: string): Promise<void> {
  await once(server.listen({ host, port, backlog: 4096 }), "listening").catch((cause) => {
    if (cause.code !== "EADDRINUSE") throw new Error(`Cannot listen on ${host}:${port}: ${cause.message}`, { cause });
    throw new Error(`Port ${port} is in use. Stop what uses it, or choose another with ${setting}.`);
  });
}

/** A process's HTTP server. It answers the probes from the start, before NATS is reached. */
export class FrontDoor {
  readonly #mounts: { prefix: string; listener: RequestListener }[] = [];
  #draining = false;
  readonly #fromPublic = new WeakSet<Socket>();
  readonly #publicPort = createRelay({ noDelay: true, allowHalfOpen: true }, (socket) => {
    this.#fromPublic.add(socket);
    this.#server.emit("connection", socket);
  });
  // Longer than the 60 s after which common load balancers drop an idle connection, so that they close it first.
  readonly #server = createServer({ keepAliveTimeout: 75_000, noDelay: true }, (request, response) => {
    const [path = ""] = (request.url ?? "").split("?", 1);
    if (this.#draining) response.setHeader("connection", "close");
    if (path === "/healthz") return sendJson(response, 200, { status: "ok" });
    if (path === "/readyz") return void this.#sendReadiness(response);
    if (path === "/metrics" && !this.#fromPublic.has(request.socket)) return void this.#sendMetrics(response);
    const mount = path !== "/metrics" && this.#mounts.find(({ prefix }) => path.startsWith(prefix));
    if (mount) return mount.listener(request, response);

    const reason = this.whyNotReady();
    if (reason) return sendJson(response, 503, new HandraiseError("unavailable", reason).body);
    sendJson(response, 404, new HandraiseError("not_found", "There is no such route.").body);
  }).on("clientError", refuseUnreadable);

  constructor(
    private readonly metrics: Registry,
    private readonly whyNotReady: () => string | undefined,
    private readonly whyFull: () => Promise<string | undefined>,
  ) {}

  /** Serves the paths that start with `prefix`. The longest prefix wins. */
  mount(prefix: string, listener: RequestListener): void {
    this.#mounts.push({ prefix, listener });
    this.#mounts.sort((a, b) => b.prefix.length - a.prefix.length);
  }

  async listen(host: string, port: number): Promise<string> {
    await listen(this.#server, host, port, "--port or HANDRAISE_PORT");
    return `http://${host.includes(":") ? `[${host}]` : host}:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Also serves on this port, but keeps /metrics from it. */
  listenInPublic(host: string, port: number): Promise<void> {
    return listen(this.#publicPort, host, port, "HANDRAISE_PUBLIC_PORT");
  }

  /** From now on each answer ends its connection, so that clients move on without losing a request. */
  drain(): void {
    this.#draining = true;
  }

  /** Stops listening, and waits for the requests in hand. */
  async close(): Promise<void> {
    const closed = Promise.all(
      [this.#server, this.#publicPort].map((server) => new Promise((resolve) => server.close(resolve))),
    );
    const sweep = setInterval(() => this.#server.closeIdleConnections(), 50);
    const giveUp = setTimeout(() => this.#server.closeAllConnections(), 8000);
    await closed;
    clearInterval(sweep);
    clearTimeout(giveUp);
  }

  async #sendReadiness(response: ServerResponse): Promise<void> {
    const reason = this.whyNotReady() ?? (await this.whyFull());
    if (reason) sendJson(response, 503, new HandraiseError("unavailable", reason).body);
    else sendJson(response, 200, { status: "ready" });
  }

  async #sendMetrics(response: ServerResponse): Promise<void> {
    try {
      const text = await this.metrics.metrics();
      response.writeHead(200, { "content-type": this.metrics.contentType }).end(text);
    } catch {
      sendJson(response, 500, new HandraiseError("internal", "The metrics could not be collected.").body);
    }
  }
}
