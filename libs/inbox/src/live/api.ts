import { HandraiseError, isErrorBody } from "@handraise/contracts/errors";

const TIMEOUT_MS = 20_000;
/** The Date header counts whole seconds, so a smaller difference says nothing. */
const SKEW_NOTICED_MS = 2000;

export type Query = Record<string, string | number | null | undefined>;

let skew = 0;

/** Deadlines are the gateway's, so they are counted on its clock. */
export const serverNow = (): number => Date.now() + skew;

/** Fires `refused` whenever the gateway no longer knows this browser. */
export const signInEvents = new EventTarget();

/** Paths are relative, so the page also works under a proxy's prefix. */
export function address(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value || value === 0 ? [[name, `${value}`]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export const interventionPath = (id: string): string => `v1/interventions/${encodeURIComponent(id)}`;
export const taskPath = (id: string): string => `api/v1/tasks/${encodeURIComponent(id)}`;

const unreachable = () => new HandraiseError("unavailable", "The gateway did not answer.");

/** A successful answer, or a `HandraiseError`. */
export async function open(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { cache: "no-store", ...init }).catch(() => {
    throw unreachable();
  });
  const ahead = Date.parse(response.headers.get("date") ?? "") + 500 - Date.now();
  if (!Number.isNaN(ahead)) skew = Math.abs(ahead) > SKEW_NOTICED_MS ? ahead : 0;
  if (response.ok) return response;

  if (response.status === 401) signInEvents.dispatchEvent(new Event("refused"));
  const body = await response.json().catch(() => undefined);
  if (isErrorBody(body)) throw HandraiseError.from(body);
  if (response.status >= 500) throw unreachable();
  const message = body?.error?.message ?? `The gateway answered ${response.status}.`;
  throw new HandraiseError(response.status === 404 ? "not_found" : "invalid_request", message);
}

export async function call<Body>(method: string, url: string, body?: object): Promise<Body> {
  const json = body && { body: JSON.stringify(body), headers: { "content-type": "application/json" } };
  const response = await open(url, { method, signal: AbortSignal.timeout(TIMEOUT_MS), ...json });
  return response.json().catch(() => {
    throw unreachable();
  });
}

export const get = <Body>(path: string, query?: Query): Promise<Body> => call("GET", address(path, query));
