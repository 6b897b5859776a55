import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { DEFAULT_NAMESPACE, Id, keyOf, Namespace } from "@handraise/contracts";
import { readTextFile } from "@handraise/runtime";
import type { Document } from "yaml";
import { z } from "zod";
import { HealerConfig } from "./healers/index.ts";

const DAY_MS = 86_400_000;

const milliseconds = (least: number, usual: number) => {
  const error = `expected a whole number of milliseconds from ${least} to ${DAY_MS}`;
  return z.int({ error }).min(least, { error }).max(DAY_MS, { error }).default(usual);
};

const Listed = z.strictObject({
  id: Id.describe("The worker's `agentId`."),
  namespace: Namespace.default(DEFAULT_NAMESPACE),
  host: Id.optional().describe(
    "Only a watchdog with this hostname, or this `HANDRAISE_WATCHDOG_HOST`, runs the healer. `studio` matches " +
      "`studio.local`.",
  ),
  staleAfterMs: milliseconds(1000, 180_000).describe("How long it may be silent. Keep it at three heartbeats or more."),
  rooms: Id.optional().describe(
    "The names of its calls' rooms, with `*` for any text. A room belongs to the first worker that matches.",
  ),
  agentName: Id.optional().describe(
    "The name under which it registers with LiveKit. Without it nothing is dispatched.",
  ),
  callWaitMs: milliseconds(1000, 15_000).describe(
    "A call is missed if a SIP participant waits this long and nobody joins but recorders and hidden " +
      "participants.",
  ),
  missedCalls: z.int().min(1).max(100).default(2).describe("How many missed calls in a row cause a heal."),
  dispatchDelayMs: milliseconds(0, 5000).describe("The time that a started worker needs to register with LiveKit."),
  healTimeoutMs: milliseconds(1000, 120_000).describe(
    "The time for the healer to run and the worker to report. A healer that is still running is then killed.",
  ),
  backoffMs: milliseconds(0, 30_000).describe("The first wait between attempts, which then doubles."),
  maxAttempts: z.int().min(1).max(10).default(3).describe("How many attempts come before a person is asked."),
  healer: HealerConfig.describe(
    "How it is restarted. A healer does not inherit the watchdog's `NATS_*`, `HANDRAISE_*`, `OTEL_*` and " +
      "`SLACK_*` variables, because a worker with the services' login could decide its own questions.",
  ),
});

export const WorkersFile = z.strictObject({
  workers: z.array(Listed).superRefine((workers, context) => {
    const seen = new Set<string>();
    for (const [index, { namespace, id }] of workers.entries()) {
      const key = JSON.stringify([namespace, id]);
      if (seen.has(key)) context.addIssue({ code: "custom", path: [index, "id"], message: "is listed twice" });
      seen.add(key);
    }
  }),
});

export interface WorkerSpec extends z.infer<typeof Listed> {
  /** The key of its record. */
  key: string;
  dir: string;
}

/** A Mac calls itself `Studio.local` on one network and `studio.lan` on the next, so `studio` matches both. */
export function isOnHost({ host }: { host?: string | null }, thisHost: string): boolean {
  return !host || `${thisHost.toLowerCase()}.`.startsWith(`${host.toLowerCase()}.`);
}

const lineAt = (text: string, offset: number) => `line ${text.slice(0, offset).split("\n").length}`;

function describe(issue: z.core.$ZodIssue, document: Document, text: string): string {
  const unknown = issue.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : [];
  const path = [...issue.path, ...unknown];
  // A key that is missing has no line, so the nearest thing around it stands in.
  const around = path.map((_, cut) => document.getIn(path.slice(0, path.length - cut), true) as { range?: number[] });
  const offset = around.find((node) => node?.range)?.range?.[0] ?? 0;
  const key = z.core.toDotPath(path) || "the file";
  const fault = unknown.length > 0 ? "is not a known key" : document.hasIn(path) ? issue.message : "is missing";
  return `${lineAt(text, offset)}, ${key}: ${fault}`;
}

function parseWorkers(text: string): z.infer<typeof Listed>[] {
  // Loaded here, so that a watchdog with no file does not pay for it. JSON is YAML too.
  const { parseDocument, visit } = createRequire(import.meta.url)("yaml") as typeof import("yaml");
  const document = parseDocument(text, { merge: true, prettyErrors: false });
  const [mistake] = [...document.errors, ...document.warnings];
  if (mistake) throw new Error(`${lineAt(text, mistake.pos[0])}: ${mistake.message}`);
  visit(document, {
    Alias(_key, alias) {
      if (alias.resolve(document)) return;
      throw new Error(`${lineAt(text, alias.range?.[0] ?? 0)}: put a value that starts with * in quotes`);
    },
  });
  const result = WorkersFile.safeParse(document.toJS({ maxAliasCount: 100_000 }) ?? {});
  if (result.success) return result.data.workers;
  const faults = result.error.issues.slice(0, 5).map((issue) => describe(issue, document, text));
  throw new Error(faults.join("; "));
}

/** Reads the operator's list of workers. A mistake is thrown with its line and key. */
export function readWorkersFile(path: string): WorkerSpec[] {
  try {
    const dir = dirname(resolve(path));
    const workers = parseWorkers(readTextFile(path));
    return workers.map((worker) => ({ ...worker, key: keyOf(worker.namespace, worker.id), dir }));
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new Error(`The workers file ${path}${code ? ` cannot be read (${code})` : `, ${message}`}.`, { cause });
  }
}
