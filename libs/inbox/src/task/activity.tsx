import type { EventPage, Intervention, TimelineEvent } from "@handraise/contracts";
import { useState } from "react";
import { get, taskPath } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { useKeys } from "../shell/keys.ts";
import { Ago } from "../text/time.tsx";
import { excerpt } from "../text/visible.ts";
import { interventionOf } from "./spans.ts";
import { Waterfall } from "./waterfall.tsx";

const LOOKED_AT = 60;
const SHOWN = 6;
const SAYS_LITTLE = /^(?:TaskCreated|TaskPhaseChanged|ModelRequestStarted|ModelUsageUpdated|ModelContextUpdated)$/;

/** Two small reads, however long the task has run. */
async function eventsBefore({ id, namespace }: Intervention, task: string): Promise<TimelineEvent[]> {
  const path = `${taskPath(task)}/events`;
  const asked = await get<EventPage>(path, { namespace, type: "ApprovalRequested", limit: 1000 });
  const end = asked.events.findLast((event) => interventionOf(event) === id)?.seq ?? asked.latestSeq + 1;
  if (end <= 1) return [];
  const after = Math.max(0, end - 1 - LOOKED_AT);
  const { events } = await get<EventPage>(path, { namespace, after, limit: end - 1 - after });
  const callOf = ({ toolCallID, toolName }: TimelineEvent) => toolCallID ?? toolName;
  const endsLater = (start: TimelineEvent) =>
    events.some((each) => each.seq > start.seq && each.type.startsWith("ToolCall") && callOf(each) === callOf(start));
  return events
    .filter((event) => !SAYS_LITTLE.test(event.type) && !(event.type === "ToolCallStarted" && endsLater(event)))
    .slice(-SHOWN);
}

const inWords = (type: string) => type.replace(/(?<=.)[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function Step({ event: { type, toolName, summary, contentText, severity, createdAt } }: { event: TimelineEvent }) {
  const failed = severity === "error" || type.endsWith("Failed");
  return (
    <li className={failed ? "failed" : undefined}>
      <p>
        {toolName && type.startsWith("ToolCall") ? (
          <>
            <code>{excerpt(toolName)}</code>
            {type !== "ToolCallCompleted" && (failed ? " failed" : " started")}
          </>
        ) : (
          inWords(type)
        )}{" "}
        <bdi className="quiet">{excerpt(summary ?? contentText ?? "")}</bdi>
      </p>
      <Ago time={createdAt} />
    </li>
  );
}

export function Activity({ item, task }: { item: Intervention; task: string }) {
  const [tracing, setTracing] = useState(false);
  const { value: events, error } = useFetched(() => eventsBefore(item, task), [item.id, task]);
  useKeys({ t: () => setTracing(!tracing) });
  return (
    <section className="activity" aria-label="What the agent did">
      <div className="bar">
        <h3>{tracing ? "The task's trace" : "Before it asked"}</h3>
        <button type="button" className="small" aria-keyshortcuts="T" onClick={() => setTracing(!tracing)}>
          {tracing ? "Hide trace" : "Show trace"}
        </button>
      </div>
      {tracing && <Waterfall namespace={item.namespace} task={task} version={item.updatedAt} />}
      {!tracing && error && <p className="quiet">This could not be read. {error.message}</p>}
      {!tracing && events?.length === 0 && <p className="quiet">The agent reported no earlier steps.</p>}
      {!tracing && events && events.length > 0 && (
        <ol className="steps">
          {events.map((event) => (
            <Step key={event.seq} event={event} />
          ))}
        </ol>
      )}
    </section>
  );
}
