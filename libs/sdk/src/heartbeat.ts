import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { Heartbeat, parse, redactText } from "@handraise/contracts";
import { route } from "./http-client.ts";
import type { Link } from "./link.ts";

const MAX_MESSAGE_CHARS = 4096;
/** How long a process that is ending waits for its last report to be stored. */
const LAST_WORDS_MS = 2000;
const SIGNALS = ["SIGTERM", "SIGINT"] as const;

export interface HeartbeatOptions {
  /** 60 s by default. Keep it at a third of the worker's `staleAfterMs`, or less. */
  intervalMs?: number;
  /** Names this run of the process, and must differ after a restart. */
  instance?: string;
  /** With `false`, signals and uncaught exceptions are not reported: call `stop` and `error` yourself. */
  watchProcess?: boolean;
}

/** Neither call rejects. A report that could not be stored goes to the connection's `onError`. */
export interface Heartbeats {
  error(error: unknown): Promise<void>;
  /** Ends the heartbeats and says so. The worker is still healed, unless an operator has paused it. */
  stop(message?: string): Promise<void>;
}

// LiveKit loads the agent's file again in each job's process. Heartbeats from there would hide a frozen worker.
const inLiveKitJob = () => /(job|inference)_proc_lazy_main\.[cm]?[jt]s$/.test(process.argv[1] ?? "");

export function startHeartbeats(link: Link, workerId: string | undefined, options: HeartbeatOptions = {}): Heartbeats {
  const { intervalMs = 60_000, watchProcess = true } = options;
  const instance = options.instance ?? `${hostname().slice(0, 100)}:${process.pid}:${randomBytes(3).toString("hex")}`;
  if (!workerId) throw new Error("To send heartbeats, give connect the worker's id as agentId.");
  if (!(intervalMs >= 10 && intervalMs <= 86_400_000)) throw new Error("intervalMs must be from 10 ms to a day.");
  parse(Heartbeat, { instance });
  if (inLiveKitJob()) return { error: async () => {}, stop: async () => {} };

  const path = route`/v1/agents/${workerId}/heartbeat`;
  const send = async (event: Heartbeat["event"], text: string | undefined, signal: AbortSignal) => {
    const body = { event, instance, message: text && redactText(text).slice(0, MAX_MESSAGE_CHARS) };
    const call = { verb: "heartbeat", body, http: { method: "POST", path, body } };
    await link.keepSending(call, signal);
  };
  const sendBriefly = (event: Heartbeat["event"], text: string | undefined) => {
    const sending = send(event, text, AbortSignal.timeout(LAST_WORDS_MS));
    link.finishBeforeClose(sending);
    return sending.catch(() => {});
  };

  const ended = new AbortController();
  const beating = link.during(ended.signal, async (signal) => {
    for (let event: Heartbeat["event"] = "voice.worker.started"; !signal.aborted; event = "voice.worker.heartbeat") {
      await send(event, undefined, signal).catch((error) => signal.aborted || link.report(error));
      await delay(intervalMs, undefined, { signal, ref: false }).catch(() => {});
    }
  });

  let stopping: Promise<void> | undefined;
  const heartbeats: Heartbeats = {
    error: (error) => sendBriefly("voice.worker.error", String(error)),
    stop(message) {
      ended.abort();
      stopping ??= sendBriefly("voice.worker.stopped", message);
      return stopping;
    },
  };
  if (watchProcess) void beating.then(reportEndings(heartbeats, ended));
  return heartbeats;
}

/** A listener switches off what Node would do by itself, so where ours is the only one it does that afterwards. */
function reportEndings(heartbeats: Heartbeats, ended: AbortController): () => void {
  const onSignal = async (signal: NodeJS.Signals) => {
    const alone = process.listenerCount(signal) === 0;
    await heartbeats.stop(`It received ${signal}.`);
    if (alone) process.kill(process.pid, signal);
  };
  const onCrash = async (error: unknown) => {
    if (process.listenerCount("uncaughtException") > 1) return heartbeats.error(error);
    ended.abort();
    console.error(error);
    process.exitCode = 1;
    await heartbeats.error(error);
    process.exit(1);
  };
  for (const signal of SIGNALS) process.prependOnceListener(signal, onSignal);
  process.prependListener("uncaughtException", onCrash);
  return () => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.off("uncaughtException", onCrash);
  };
}
