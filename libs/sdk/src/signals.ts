import { setMaxListeners } from "node:events";

export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Runs `work` with a signal that aborts when either does. `AbortSignal.any` leaks on a long-lived signal in Node 20. */
export async function withEither<T>(
  first: AbortSignal,
  second: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (!second) return work(first);
  const either = new AbortController();
  const abort = () => either.abort((first.aborted ? first : second).reason);
  if (first.aborted || second.aborted) abort();
  setMaxListeners(0, either.signal);
  const listening = [first, second].map((signal) => onAbort(signal, abort));
  try {
    return await work(either.signal);
  } finally {
    for (const stop of listening) stop();
  }
}

const followers = new WeakMap<AbortSignal, { all: Set<() => void>; tell(): void }>();

/** A caller's signal gets one listener however many calls share it, since Node warns at the eleventh. */
function onAbort(signal: AbortSignal, hear: () => void): () => void {
  const all = followers.get(signal)?.all ?? new Set();
  const tell =
    followers.get(signal)?.tell ??
    (() => {
      for (const each of all) each();
    });
  followers.set(signal, { all: all.add(hear), tell });
  signal.addEventListener("abort", tell);
  return () => {
    if (all.delete(hear) && all.size === 0) signal.removeEventListener("abort", tell);
  };
}

/** Runs `work` with a signal that also aborts at the time `until`. Undefined if that came first. */
export async function within<T>(
  until: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
) {
  const late = new AbortController();
  const ms = until - Date.now();
  const timer = ms <= LONGEST_TIMER_MS ? setTimeout(() => late.abort(), Math.max(ms, 0)) : undefined;
  try {
    return await withEither(late.signal, outer, work);
  } catch (error) {
    if (outer?.aborted || !late.signal.aborted) throw error;
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

/** Ends the wait for `work`, and not the work itself. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => reject(signal.reason);
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
