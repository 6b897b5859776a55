import { createParser } from "eventsource-parser";

/** Calls a gateway with one token, and gives every answer as `{status, body, headers}`. */
export function api(url: string, token?: string) {
  const auth = token ? { authorization: `Bearer ${token}` } : {};
  const call = async (method: string, path: string, body?: unknown, headers = {}) => {
    const raw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method,
      headers: { ...auth, ...(body !== undefined && { "content-type": "application/json" }), ...headers },
      body: raw ? body : JSON.stringify(body),
      redirect: "manual",
    });
    const text = await response.text();
    const json = response.headers.get("content-type")?.includes("json") && text;
    return { status: response.status, body: json ? JSON.parse(text) : text, headers: response.headers };
  };
  const one = (id: string) => `/v1/interventions/${encodeURIComponent(id)}`;

  return {
    url,
    token,
    call,
    get: (path: string, headers?: object) => call("GET", path, undefined, headers),
    post: (path: string, body?: unknown, headers?: object) => call("POST", path, body, headers),
    put: (path: string, body?: unknown) => call("PUT", path, body),
    ask: (request: object) => call("POST", "/v1/interventions", request),
    read: async (id: string, wait = 0) => (await call("GET", `${one(id)}?wait=${wait}`)).body.intervention,
    open: async () => (await call("GET", "/v1/interventions?status=open")).body.interventions,
    decide: (id: string, action: string, rest = {}) => call("POST", `${one(id)}/decision`, { action, ...rest }),
    cancel: (id: string) => call("POST", `${one(id)}/cancel`),
    ack: (id: string) => call("POST", `${one(id)}/ack`),

    /** Opens an SSE route. `events` fills as frames arrive, each with its `data` parsed. */
    async stream(path: string, headers = {}) {
      const leave = new AbortController();
      const response = await fetch(url + path, { headers: { ...auth, ...headers }, signal: leave.signal });
      const events: { id?: string; event?: string; data: any }[] = [];
      const parser = createParser({ onEvent: (event) => events.push({ ...event, data: JSON.parse(event.data) }) });
      const ended = (async () => {
        for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) parser.feed(text);
      })().catch(() => {});
      return { status: response.status, headers: response.headers, events, ended, close: () => leave.abort() };
    },
  };
}
