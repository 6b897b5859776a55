import { setTimeout as delay } from "node:timers/promises";

/** Repeats `attempt` until it gives something. An error counts as nothing yet, and is the cause if time runs out. */
export async function until<T>(what: string, attempt: () => T | Promise<T>, patienceMs = 900_000) {
  let cause: unknown;
  const start = Date.now();
  // Each attempt takes the processor from what it waits for.
  const pause = () => delay(Math.min(500 + (Date.now() - start) / 10, 4000));
  for (; Date.now() < start + patienceMs; await pause()) {
    try {
      const result = await attempt();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Gave up waiting until ${what}.`, { cause });
}
