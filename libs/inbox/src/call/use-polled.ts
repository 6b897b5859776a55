import { useEffect, useEffectEvent } from "react";

/** Runs `look` now, and `everyMs` after each time while the tab is in sight. A failure waits for the next time. */
export function usePolled(look: () => Promise<unknown>, everyMs: number | undefined, version?: unknown): void {
  const run = useEffectEvent(look);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a new version is a reason to look at once
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    let wanted = true;
    const next = async (first = false) => {
      if (first || !document.hidden) await run().catch(() => {});
      if (wanted && everyMs) timer = setTimeout(next, everyMs);
    };
    void next(true);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [everyMs, version]);
}
