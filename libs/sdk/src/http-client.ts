import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { HandraiseError, isErrorBody, type Reply } from "@handraise/contracts/errors";
import type { GatewayAccess } from "./discovery.ts";

const TIMEOUT_MS = 20_000;

export interface CallOptions {
  query?: Record<string, string | number | string[] | undefined>;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** How long the gateway may stay silent. */
  timeoutMs?: number;
}

/** A path with each inserted id made one segment. */
export const route = (parts: TemplateStringsArray, ...ids: string[]): string =>
  String.raw(parts, ...ids.map(encodeURIComponent));

/** Calls the gateway. Every failure is a `HandraiseError`, and `unavailable` is the one that is worth repeating. */
export class HttpClient {
  readonly url: string;
  readonly #token: string;
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent;

  constructor(
    { url, token }: GatewayAccess,
    readonly namespace?: string,
  ) {
    if (!/^https?:\/\//.test(url) || !URL.canParse(url))
      throw new Error("The URL must start with http:// or https://.");
    if (!/^[!-~]+$/.test(token)) throw new Error("The token holds a space or a character that no token has.");
    this.url = url.replace(/\/+$/, "");
    this.#token = token;
    this.#protocol = url.startsWith("https") ? https : http;
    this.#agent = new this.#protocol.Agent({ keepAlive: true, noDelay: true });
  }

  async call<Body>(method: string, path: string, options: CallOptions = {}): Promise<Reply<Body>> {
    const response = await this.open(method, path, options);
    const body = await this.#read(response, options.signal);
    if (body === undefined) throw new HandraiseError("invalid_request", `${this.url} did not answer with JSON.`);
    return { status: response.statusCode ?? 0, body: body as Body };
  }

  /** Resolves when a successful answer begins, for those that are streams. */
  async open(method: string, path: string, options: CallOptions = {}): Promise<IncomingMessage> {
    const { signal, timeoutMs = TIMEOUT_MS } = options;
    const query = new URLSearchParams();
    for (const [name, values] of Object.entries({ namespace: this.namespace, ...options.query })) {
      for (const value of [values ?? []].flat()) query.append(name, String(value));
    }
    const body = options.body === undefined ? undefined : JSON.stringify(options.body);
    const headers = {
      authorization: `Bearer ${this.#token}`,
      ...(body && { "content-type": "application/json" }),
      ...options.headers,
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const target = `${this.url}${path}?${query}`;
      const request = this.#protocol.request(target, { method, headers, signal, agent: this.#agent }, resolve);
      request.setTimeout(timeoutMs, () => request.destroy(new Error("no answer in time")));
      request.on("error", (cause) => reject(this.#unreachable(cause, signal))).end(body);
    });
    const status = response.statusCode ?? 0;
    if (status < 300) return response;
    const refusal = refusalOf(status, await this.#read(response, signal), this.url);
    if (status === 429) refusal.details.retryAfterMs ??= waitIn(response.headers["retry-after"]);
    throw refusal;
  }

  close(): void {
    this.#agent.destroy();
  }

  #read(response: IncomingMessage, signal: AbortSignal | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("error", (cause) => reject(this.#unreachable(cause, signal)));
      response.on("end", () => {
        try {
          resolve(JSON.parse(Buffer.concat(chunks).toString()));
        } catch {
          resolve(undefined);
        }
      });
    });
  }

  #unreachable(cause: NodeJS.ErrnoException, signal: AbortSignal | undefined): unknown {
    if (signal?.aborted) return signal.reason;
    const message = `Cannot reach handraise at ${this.url} (${cause.code ?? cause.message}).`;
    return new HandraiseError("unavailable", message, {}, { cause });
  }
}

const CODE_BY_STATUS = {
  401: "unauthorized",
  403: "forbidden",
  404: "not_found",
  408: "unavailable",
  409: "request_conflict",
  413: "too_large",
  429: "rate_limited",
} as const;

/** Also reads the answers of a proxy, and of `/api/v1`, whose codes are numbers. */
function refusalOf(status: number, body: unknown, url: string): HandraiseError {
  if (isErrorBody(body)) return HandraiseError.from(body);
  const code = CODE_BY_STATUS[status as 401] ?? (status >= 500 ? "unavailable" : "invalid_request");
  const message = (body as { error?: { message?: string } } | undefined)?.error?.message;
  return new HandraiseError(code, message ?? `${url} answered ${status}.`);
}

/** `Retry-After` is a number of seconds, or a date. */
const waitIn = (header = ""): number =>
  /^\d+$/.test(header) ? Number(header) * 1000 : Math.max(0, Date.parse(header) - Date.now() || 0);
