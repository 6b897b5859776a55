import { useSyncExternalStore } from "react";
import { Listeners } from "../live/listeners.ts";
import type { Line } from "./line.ts";

// A call outlasts its card: the next question comes up at a decision, and the person may still be speaking.
let current: Line | undefined;
let version = 0;
const listeners = new Listeners();

export function lineChanged(): void {
  version++;
  listeners.tell();
}

export function setLine(line: Line): void {
  current = line;
  lineChanged();
}

/** The call that this page is in, or has just lost. */
export function useLine(): Line | undefined {
  useSyncExternalStore(listeners.subscribe, () => version);
  return current?.dismissed ? undefined : current;
}
