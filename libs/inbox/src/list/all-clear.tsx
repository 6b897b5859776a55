import { useState } from "react";
import { get } from "../live/api.ts";
import type { Page } from "../live/feed.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Empty } from "../shell/empty.tsx";
import { onDemand } from "../shell/on-demand.tsx";

const Connect = onDemand(async () => (await import("../first-minute/connect.tsx")).Connect);

/** Where nothing has ever been asked, it also shows how to connect an agent. */
export function AllClear({ namespace }: { namespace: string }) {
  const { value } = useFetched(
    () => get<Page>("v1/interventions", { namespace, order: "desc", limit: 1 }),
    [namespace],
  );
  const [wanted, setWanted] = useState<boolean>();
  const open = wanted ?? value?.interventions.length === 0;
  return (
    <div className="all-clear" data-open={open}>
      <Empty icon="check" title="All clear">
        Nothing is waiting for you. New questions appear here as they are asked.
      </Empty>
      <button type="button" className="small" aria-expanded={open} onClick={() => setWanted(!open)}>
        Connect an agent
      </button>
      {open && <Connect namespace={namespace} />}
    </div>
  );
}
