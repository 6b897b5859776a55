import type { Trace } from "@handraise/contracts";
import { useState } from "react";
import { get, taskPath } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { duration } from "../text/time.tsx";
import { count, excerpt } from "../text/visible.ts";
import { axisOf, barsOf } from "./spans.ts";

const AT_FIRST = 200;

export function Waterfall({ namespace, task, version }: { namespace: string; task: string; version: string }) {
  const load = async () => barsOf(await get<Trace>(`${taskPath(task)}/trace`, { namespace }));
  const { value: all, error } = useFetched(load, [namespace, task], version);
  const [most, setMost] = useState(AT_FIRST);
  if (!all) return <p className="quiet">{error ? `The trace could not be read. ${error.message}` : "Loading…"}</p>;

  const bars = all.slice(-most);
  const { place, shortened } = axisOf(bars);
  return (
    <>
      {all.length > most && (
        <button type="button" className="small" onClick={() => setMost(most * 3)}>
          Show earlier steps ({count(all.length - most)})
        </button>
      )}
      <ol className="waterfall" aria-label="Trace">
        {bars.map(({ key, kind, name, note, status, start, end }) => (
          <li key={key} className={`${kind} ${status === "failed" ? "failed" : ""}`} title={note && excerpt(note)}>
            <bdi>{excerpt(name)}</bdi>
            <span className="track">
              <span style={{ left: `${place(start) * 100}%`, width: `${(place(end) - place(start)) * 100}%` }} />
            </span>
            <span className="took">
              {duration(end - start)}
              {status !== "completed" && (status === "running" ? " so far" : `, ${excerpt(status)}`)}
            </span>
          </li>
        ))}
      </ol>
      {shortened && <p className="quiet">Long waits are drawn shorter than they were.</p>}
    </>
  );
}
