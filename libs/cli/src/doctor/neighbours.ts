import { findGateway, findUrl, HttpClient } from "@handraise/sdk/client";
import { fail, ok, reasonOf, skipped, TIMEOUT_MS, type Verdict } from "./finding.ts";

export async function checkGateway(data: string | undefined): Promise<Verdict> {
  if (!findUrl({ data })) return skipped("HANDRAISE_URL is not set.");
  const client = new HttpClient(findGateway("operator", { data }));
  try {
    await client.call("GET", "/v1/interventions", { query: { limit: 1 }, timeoutMs: TIMEOUT_MS });
    return ok(`${client.url} takes the token as an operator's.`);
  } catch (error) {
    const { code, message } = error as Error & { code?: string };
    if (code === "forbidden") return ok(`${client.url} takes the token as an agent's.`);
    if (code === "unauthorized") return fail(message, 'Set HANDRAISE_TOKEN to one from "handraise token create".');
    return fail(message, 'Check HANDRAISE_URL, and that "handraise serve gateway" runs there.');
  }
}

export async function checkLiveKit(): Promise<Verdict> {
  const names = ["LIVEKIT_URL", "LIVEKIT_API_KEY", "LIVEKIT_API_SECRET"];
  const [url, key, secret] = names.map((name) => process.env[name]?.trim());
  if (!url) return skipped("LIVEKIT_URL is not set.");
  if (!key || !secret) return fail(`${names[key ? 2 : 1]} is not set.`, `Set all of ${names.join(", ")}.`);
  const { RoomServiceClient } = await import("livekit-server-sdk");
  try {
    await new RoomServiceClient(url, key, secret, { requestTimeout: TIMEOUT_MS / 1000 }).listRooms([
      "handraise-doctor",
    ]);
    return ok(`${url} takes the key.`);
  } catch (error) {
    if ((error as { status?: number }).status === 401) {
      return fail(`${url} refuses the key.`, "Check LIVEKIT_API_KEY and LIVEKIT_API_SECRET, and both clocks.");
    }
    return fail(`${url} does not answer (${reasonOf(error)}).`, "Check LIVEKIT_URL, and that the server runs.");
  }
}
