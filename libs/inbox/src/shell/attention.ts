import type { Intervention, Reach } from "@handraise/contracts";
import { useEffect, useEffectEvent } from "react";
import { get } from "../live/api.ts";
import type { Queue } from "../live/queue.ts";
import { hasCaller } from "../live/ranking.ts";
import { awaits, type Who } from "../live/say.ts";
import { inertBody } from "../reach/inert-body.ts";
import { count, excerpt } from "../text/visible.ts";
import { PRIORITIES } from "../text/words.ts";
import { go } from "./place.ts";
import { preference } from "./preferences.ts";

/** Arrivals within this time share one notification. */
const GATHER_MS = 1000;

// A press on a pushed notification, which the service worker hands to an open tab.
navigator.serviceWorker?.addEventListener("message", ({ data: { namespace, id } }) =>
  go({ namespace, view: "queue", id }),
);

/** The count in the tab's title and icon, and a notification for what arrives while the person is elsewhere. */
export function useAttention(queue: Queue, waiting: number, who: Who): void {
  const { link } = queue.state;
  useEffect(() => {
    const shown = (link === "live" || link === "connecting") && waiting > 0;
    const mark = link === "offline" ? "(offline) " : shown ? `(${count(waiting)}) ` : "";
    document.title = `${mark}handraise`;
    const icon = document.querySelector("link[rel=icon]");
    const href = `inbox/${shown ? "icon-waiting" : "icon"}.svg`;
    if (icon?.getAttribute("href") !== href) icon?.setAttribute("href", href);
  }, [link, waiting]);

  const isMine = useEffectEvent((item: Intervention) => awaits(item, who));
  useEffect(() => {
    let gathered: Intervention[] = [];
    let pause: ReturnType<typeof setTimeout> | undefined;
    const flush = () => {
      pause = gathered[0] && setTimeout(flush, GATHER_MS);
      if (pause) void pressing(gathered).then(([first, ...others]) => first && notify(first, others.length));
      gathered = [];
    };
    queue.onArrival = (item) => {
      if (document.hasFocus() || preference("notifications") === "off" || !isMine(item)) return;
      gathered.push(item);
      if (!pause) flush();
    };
    return () => {
      clearTimeout(pause);
      document.title = "handraise";
    };
  }, [queue]);
}

/** Those of at least the priority that this person chose, or all if the gateway cannot say. */
async function pressing(items: Intervention[]): Promise<Intervention[]> {
  const least = (await get<Reach>("v1/me/notifications").catch(() => undefined))?.leastPriority ?? "low";
  const order = Object.keys(PRIORITIES);
  return items.filter(({ priority }) => order.indexOf(priority) <= order.indexOf(least));
}

function notify(item: Intervention, others: number): void {
  const { namespace, id } = item;
  const title = `${hasCaller(item) ? "Caller on the line: " : ""}${excerpt(item.agentName)} is asking`;
  const question = inertBody(excerpt(item.question));
  const body = others > 0 ? `${question}\nand ${count(others)} more` : question;
  try {
    const shown = new Notification(title, { body, tag: JSON.stringify([namespace, id]), icon: "inbox/icon.svg" });
    shown.onclick = () => {
      focus();
      go({ namespace, view: "queue", id });
      shown.close();
    };
  } catch {
    // Phones allow them only from a service worker.
  }
}
