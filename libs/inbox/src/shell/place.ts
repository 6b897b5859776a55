import { useSyncExternalStore } from "react";
import { address } from "../live/api.ts";
import { Listeners } from "../live/listeners.ts";

const VIEWS = ["queue", "several", "history", "insights", "policies", "workers", "tokens", "changes"] as const;
export type View = (typeof VIEWS)[number];

/** Where the person is. It lives in the address, so it can be linked to and survives a reload. */
export interface Place {
  namespace?: string;
  view: View;
  id?: string;
}

function read(): Place {
  const query = new URLSearchParams(location.search);
  const view = query.get("view");
  return {
    namespace: query.get("namespace") || undefined,
    view: VIEWS.find((each) => each === view) ?? "queue",
    id: query.get("id") || undefined,
  };
}

let place = read();
let pendingWrite: ReturnType<typeof setTimeout> | undefined;
const listeners = new Listeners();

function arrive(next: Place): void {
  clearTimeout(pendingWrite);
  place = next;
  listeners.tell();
}
addEventListener("popstate", () => arrive(read()));

export function linkTo(change: Partial<Place>): string {
  const { namespace, view, id } = { ...place, ...change };
  return address("./", { namespace, view: view === "queue" ? undefined : view, id });
}

export function go(change: Partial<Place>, how: "push" | "replace" = "push"): void {
  const link = linkTo(change);
  arrive({ ...place, ...change });
  if (how === "push") history.pushState(null, "", link);
  // Browsers refuse a flood of these, which a held arrow key would send.
  else pendingWrite = setTimeout(() => history.replaceState(null, "", link), 100);
}

export const usePlace = (): Place => useSyncExternalStore(listeners.subscribe, () => place);
