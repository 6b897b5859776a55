import type { Change, Token } from "@handraise/contracts";
import { type HttpClient, route } from "@handraise/sdk/client";
import { linesOf } from "../lines.ts";
import type { Door } from "./door.ts";

/** A search through a long history can find nothing to send for a while. */
const SILENCE_MS = 10 * 60_000;

export function gatewayDoor(client: HttpClient): Door {
  const call = async <Body>(...given: Parameters<HttpClient["call"]>) => (await client.call<Body>(...given)).body;
  return {
    overview: () => call("GET", "/v1/policies"),
    apply: (policies, dryRun) => call("PUT", "/v1/policies", { body: { policies }, query: { dryRun: String(dryRun) } }),
    remove: (name) => call("DELETE", route`/v1/policies/${name}`),
    setRule: (operation, body) => call("PUT", route`/v1/policies/rules/${operation}`, { body }),
    removeRule: (operation) => call("DELETE", route`/v1/policies/rules/${operation}`),
    async *history(since) {
      const input = await client.open("GET", "/v1/export", { query: { since }, timeoutMs: SILENCE_MS });
      try {
        for await (const line of linesOf(input)) yield JSON.parse(line);
      } catch (cause) {
        throw new Error("The history was cut short.", { cause });
      }
    },
    tokens: async () => (await call<{ tokens: Token[] }>("GET", "/v1/tokens")).tokens,
    createToken: (body) => call("POST", "/v1/tokens", { body }),
    revokeToken: (name) => call("DELETE", route`/v1/tokens/${name}`),
    changes: async (limit) => (await call<{ changes: Change[] }>("GET", "/v1/changes", { query: { limit } })).changes,
  };
}
