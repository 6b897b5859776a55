import { dirname, join, resolve } from "node:path";
import { authorize, plainCalls, sendPatiently } from "@handraise/sdk/enforce";
import { type Connection, connectionPath, hooksDir, readConnection } from "../connection.ts";
import { HOSTS, type Host, type HostName, type JsonObject } from "../hosts.ts";
import { readEvent } from "./event.ts";
import type { Flags } from "./flags.ts";
import { quickPort } from "./quick-port.ts";
import { needsPerson } from "./reach.ts";
import { noteRunning, takeRunning } from "./running.ts";
import { viewsFor } from "./views.ts";

/** Enough for a restart, and short enough that an agent without handraise does not seem to hang. */
const PATIENCE_MS = 5000;

/** An installed hook ignores the environment, which a project's own files can set. */
function connectionOf(flags: Flags, path: string): Connection {
  const { HANDRAISE_URL: url, HANDRAISE_TOKEN: token, HANDRAISE_NAMESPACE: namespace } = process.env;
  if (flags.connection || !url || !token) return readConnection(path);
  return { url: url.trim(), token: token.trim(), namespace: namespace || undefined };
}

/** A host that finds other text before the answer ignores it, and would run the call without its edit. */
async function faultInShell({ shell }: Host): Promise<string | undefined> {
  if (!shell) return undefined;
  const { spawnSync } = await import("node:child_process");
  const { stdout } = spawnSync(shell, ["-c", "true"], { encoding: "utf8", timeout: PATIENCE_MS });
  return stdout?.trim() ? `${shell} prints something when it starts, which hides an edit from the host.` : undefined;
}

/** What to tell the host about the event on standard input, or the reason for a denial. So is whatever this throws. */
export async function answer(
  name: HostName,
  flags: Flags,
  signal: AbortSignal,
  onAsked: () => void,
): Promise<object | string> {
  const host = HOSTS[name];
  const call = await readEvent(host);
  const path = resolve(flags.connection ?? connectionPath(name));
  const notes = join(dirname(path), "running");

  if (host.after.includes(call.hook_event_name ?? "")) {
    // The tool has run. A denial now would only hide its result from the model.
    try {
      const id = takeRunning(notes, call);
      if (id)
        await sendPatiently(quickPort(connectionOf(flags, path)), plainCalls.report(id, host.ending(call)), {
          signal,
          patienceMs: PATIENCE_MS,
        });
    } catch (error) {
      console.error(`handraise: the call was not reported. ${(error as Error).message}`);
    }
    return {};
  }

  const connection = connectionOf(flags, path);
  const caution = needsPerson(call, [path, hooksDir(), ...(connection.guarded ?? [])]);
  const result = await authorize(
    quickPort(connection),
    {
      question: `May ${host.title} use ${call.tool_name}?`,
      context: [call.cwd && `It works in ${call.cwd}`, caution].filter(Boolean).join("\n") || undefined,
      type: "permission",
      sessionId: call.session_id,
      operation: { name: call.tool_name, arguments: call.tool_input, callId: call.tool_use_id },
      view: viewsFor(name, call),
      ttlMs: flags.ttlMs,
      // No policy approves a request that names its own quorum.
      quorum: caution ? 1 : undefined,
    },
    {
      // It must only differ from every other, which is not worth loading node:crypto for.
      key: `${Date.now()}-${process.pid}-${Math.random()}`,
      waitMs: flags.waitMs,
      patienceMs: PATIENCE_MS,
      signal,
      withdrawOnAbort: true,
      onAsked,
      check: async (edited) => host.faultIn?.(edited as JsonObject, call) ?? (await faultInShell(host)),
    },
  );
  if (result.outcome !== "approved") return `handraise: ${result.message}`;
  noteRunning(notes, { ...call, tool_input: result.arguments }, result.id);
  return host.allow(result.edited ? result.arguments : undefined);
}
