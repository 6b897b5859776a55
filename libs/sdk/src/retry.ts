import { setTimeout as delay } from "node:timers/promises";
import { HandraiseError } from "@handraise/contracts/errors";
import { LONGEST_TIMER_MS } from "./signals.ts";

/** How long a call that does not wait for a person keeps trying through an outage. */
export const PATIENCE_MS = 30_000;

export const isPassing = (error: unknown): error is HandraiseError =>
  error instanceof HandraiseError && (error.code === "unavailable" || error.code === "rate_limited");

/** Waits a random time that doubles with each attempt. Aborting throws the signal's reason. */
export async function pause(attempt: number, signal?: AbortSignal, maxMs = 2000): Promise<void> {
  const ms = Math.min(maxMs, 50 * 2 ** attempt) * (0.5 + Math.random() / 2);
  await delay(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

/** How long a limit asks to be left alone. */
export const retryAfterMs = ({ code, details }: HandraiseError): number =>
  code === "rate_limited" ? Math.min(Math.max(Number(details.retryAfterMs) || 0, 0), LONGEST_TIMER_MS) : 0;

/** Like `pause`, after the time that a limit asks for. Calls that were refused together do not come back together. */
export async function pauseAfter(error: HandraiseError, attempt: number, signal?: AbortSignal): Promise<void> {
  const ms = retryAfterMs(error);
  if (ms > 0) await delay(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
  await pause(ms > 0 ? Math.min(attempt, 2) : attempt, signal);
}

export interface Patience {
  signal?: AbortSignal;
  /** After this long the last error is thrown. Without it there is no end. */
  forMs?: number;
  onRetry?(error: HandraiseError): void;
}

/** Repeats a call through outages and limits. The call must be harmless to repeat. */
export async function throughOutages<T>(call: () => Promise<T>, { signal, forMs, onRetry }: Patience): Promise<T> {
  const giveUp = Date.now() + (forMs ?? Infinity);
  for (let attempt = 0; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await call();
    } catch (error) {
      if (!isPassing(error) || Date.now() + retryAfterMs(error) > giveUp) throw error;
      onRetry?.(error);
      await pauseAfter(error, attempt, signal);
    }
  }
}
