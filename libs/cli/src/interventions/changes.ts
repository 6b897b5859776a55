import type { IncomingMessage } from "node:http";
import type { Intervention } from "@handraise/contracts";
import { type HttpClient, isPassing, pause, pauseAfter } from "@handraise/sdk/client";
import { linesOf } from "../lines.ts";
import { note } from "../output/index.ts";

/** The gateway sends a keep-alive every 15 s. */
const SILENCE_MS = 45_000;

// An SSE library would pass over the first frame, which has only an id, and a reconnect needs that id.
async function* framesOf(response: IncomingMessage): AsyncGenerator<{ id?: string; data?: string }> {
  let frame: Record<string, string> = {};
  try {
    for await (const line of linesOf(response)) {
      const colon = line.indexOf(": ");
      if (colon > 0) frame[line.slice(0, colon)] = line.slice(colon + 2);
      if (line !== "") continue;
      yield frame;
      frame = {};
    }
  } catch {
    // A broken stream is handled like one that ended.
  }
}

/** Each intervention as it changes. Once it has begun it goes on through outages, from where it was. */
export async function* changes(client: HttpClient): AsyncGenerator<Intervention> {
  let position: string | undefined;
  for (let attempt = 0; ; await pause(attempt++)) {
    const headers = { "last-event-id": position ?? "" };
    const response = await client.open("GET", "/v1/events", { headers, timeoutMs: SILENCE_MS }).catch((error) => {
      if (!position || !isPassing(error)) throw error;
      if (error.code === "rate_limited") return pauseAfter(error, 0);
      return undefined;
    });
    if (!response) continue;
    for await (const { id, data } of framesOf(response)) {
      if (data) yield JSON.parse(data).intervention;
      else if (id) note(position ? "Connected again." : "Watching for changes. Ctrl-C stops.");
      position = id ?? position;
      attempt = 0;
    }
    if (!position) throw new Error(`${client.url} did not answer with an event stream.`);
    note("Lost the connection. Trying again…");
  }
}
