import type { HandraiseError } from "@handraise/contracts/errors";
import { useState } from "react";

/** Runs one call at a time, and keeps the last one's failure. */
export function useAction() {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<HandraiseError>();
  const run = async (work: () => Promise<unknown>) => {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    await work().catch(setError);
    setBusy(false);
  };
  return { busy, error, run };
}
