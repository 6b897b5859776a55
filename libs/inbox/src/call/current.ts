import { useSyncExternalStore } from "react";
import type { Line } from "./line.ts";

// A call outlasts its card: the next question comes up at a decision, and the person may still be speaking.
let current: Line | undefined;
let version = 0;
const listeners = new Set<() => void>();

export function lineChanged(): void {
  version++;
  for (const listener of listeners) listener();
}

export function setLine(line: Line): void {
  current = line;
  lineChanged();
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** The call that this page is in, or has just lost. */
export function useLine(): Line | undefined {
  useSyncExternalStore(subscribe, () => version);
  return current?.dismissed ? undefined : current;
}
