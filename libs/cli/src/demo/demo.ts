import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stopSignal } from "@handraise/runtime";
import { connect, type Intervention } from "@handraise/sdk";
import { findGateway, HttpClient, readConnectionFile } from "@handraise/sdk/client";
import type { ClientOptions } from "../options.ts";
import { note, printItem } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { AGENTS } from "./agents.ts";

export type DemoOptions = ClientOptions & { namespace: string };

/** If the demo is killed, its questions do not stay for ever. */
const TTL_MS = 3600_000;

/** Beside `handraise up`, the link signs in, as the one that it printed does. */
function inboxLink(url: string, { data, namespace }: DemoOptions): string {
  const file = readConnectionFile(data);
  const query = new URLSearchParams({ namespace });
  if (file?.url === url && file.operatorToken) query.set("access_token", file.operatorToken);
  return `${url.replace(/\/$/, "")}/?${query}`;
}

export async function demo(options: DemoOptions): Promise<void> {
  const { namespace } = options;
  const gateway = findGateway("agent", options);
  // An agent would wait patiently for a handraise that is not running.
  await new HttpClient(gateway, namespace).call("GET", "/v1/resumes", { timeoutMs: 5000 });

  const [stopped, failed] = [stopSignal(), new AbortController()];
  const signal = AbortSignal.any([stopped, failed.signal]);
  const folder = mkdtempSync(join(tmpdir(), "handraise-demo-"));
  const sessionId = `demo-${randomUUID().slice(0, 8)}`;
  note(`Four agents are asking. Decide here, and watch them go on:\n\n  ${inboxLink(gateway.url, options)}\n`);

  const play = async ({ agentId, agentName, work }: (typeof AGENTS)[number]) => {
    const say = (text: string) => printItem(options, { agentId, text }, () => `${agentName}: ${oneLine(text)}`);
    const onAsked = ({ question }: Intervention) => say(`Waiting. ${question}`);
    const agent = await connect({ ...gateway, namespace, agentId });
    try {
      const common = { agentName, sessionId, ttlMs: TTL_MS };
      say(await work({ agent, folder, common, options: { signal, withdrawOnAbort: true, onAsked } }));
    } finally {
      await agent.close();
    }
  };
  await Promise.all(AGENTS.map((each) => play(each).catch((error) => failed.abort(error))));
  rmSync(folder, { recursive: true, force: true });

  if (stopped.aborted) return note("Stopped. The open questions were withdrawn.");
  failed.signal.throwIfAborted();
  note("All four have finished. History and Insights show what happened.");
}
