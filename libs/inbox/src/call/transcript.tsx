import type { EventPage, Intervention, TimelineEvent } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { useLayoutEffect, useRef, useState } from "react";
import { address, call, taskPath } from "../live/api.ts";
import { interventionOf } from "../task/spans.ts";
import { prose } from "../text/visible.ts";
import { usePolled } from "./use-polled.ts";

const TYPES = ["ModelMessage", "CallListenedTo", "CallTakenOver", "CallHandedBack", "CallLeft", "CallEnded"];
const PAGE = 1000;
const KEPT = 200;

/** What was said and done in the call since the question was asked. It polls, since a browser has few connections. */
export function useTranscript(item: Intervention, version: unknown): TimelineEvent[] {
  const [read, setRead] = useState({ after: 0, events: [] as TimelineEvent[] });
  const look = async () => {
    if (!item.taskId) return;
    const { after } = read;
    const path = address(`${taskPath(item.taskId)}/events`, { namespace: item.namespace, after, limit: PAGE });
    const { events, latestSeq } = await call<EventPage>("GET", path + TYPES.map((type) => `&type=${type}`).join(""));
    const reached = Math.max(events.at(-1)?.seq ?? after, events.length < PAGE ? latestSeq : 0);
    const own = events.filter((event) => interventionOf(event) === item.id);
    setRead((last) =>
      last.after === after && reached > after
        ? { after: reached, events: [...last.events, ...own].slice(-KEPT) }
        : last,
    );
  };
  usePolled(look, isOpen(item) || version ? 1000 : undefined, version);
  return read.events;
}

function Turn({ event: { type, content, summary = "", contentText = "" } }: { event: TimelineEvent }) {
  if (type !== "ModelMessage") {
    return (
      <li className="quiet">
        <bdi>{prose(summary)}</bdi> {contentText && <q dir="auto">{prose(contentText)}</q>}
      </li>
    );
  }
  return (
    <li>
      <strong>{(content as { role?: string }).role === "user" ? "Caller" : "Agent"}</strong>{" "}
      <bdi>{prose(contentText)}</bdi>
    </li>
  );
}

export function Transcript({ events }: { events: TimelineEvent[] }) {
  const log = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  // biome-ignore lint/correctness/useExhaustiveDependencies: it follows new lines
  useLayoutEffect(() => {
    if (following.current) log.current?.scrollTo({ top: log.current.scrollHeight });
  }, [events]);
  return (
    <div
      ref={log}
      className="transcript"
      role="log"
      aria-label="Transcript"
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
      tabIndex={0}
      onScroll={({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) => {
        following.current = scrollHeight - scrollTop - clientHeight < 24;
      }}
    >
      {events.length === 0 && <p className="quiet">The agent has reported nothing since it asked.</p>}
      <ol>
        {events.map((event) => (
          <Turn key={event.seq} event={event} />
        ))}
      </ol>
    </div>
  );
}
