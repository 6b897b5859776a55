import type { Worker } from "@handraise/contracts";
import { get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Empty } from "../shell/empty.tsx";
import { Facts } from "../shell/facts.tsx";
import { Link } from "../shell/link.tsx";
import { Ago, span, useClock } from "../text/time.tsx";
import { exact, prose } from "../text/visible.ts";

const REFRESH_MS = 3000;
const LATEST = 3;

const TONES: Partial<Record<string, string>> = {
  healthy: "good",
  answered: "good",
  success: "good",
  healing: "warning",
  unknown: "warning",
  running: "warning",
  unhealthy: "bad",
  failed: "bad",
  missed: "bad",
  dropped: "bad",
};

const State = ({ name }: { name: string }) => <span className={`tag state ${TONES[name] ?? ""}`}>{name}</span>;

function Heartbeat({ time }: { time: string }) {
  return <>{useClock((now) => span(now - Date.parse(time)))} ago</>;
}

function WorkerCard({ worker }: { worker: Worker }) {
  const { id, status, reason, lastHeartbeatAt, supervisor, lastError, interventionId, calls, heals } = worker;
  const facts = {
    "Last heartbeat": (
      <>
        {lastHeartbeatAt ? <Heartbeat time={lastHeartbeatAt} /> : "Never"}
        <span className="quiet"> · stale after {span(worker.staleAfterMs).replace(/ 0.$/, "")}</span>
      </>
    ),
    Supervisor: exact([worker.healer, worker.host, supervisor?.detail].filter(Boolean).join(" · ")),
    "Last error": lastError && (
      <>
        {prose(lastError.message)} <Ago time={lastError.at} />
      </>
    ),
    "Latest calls":
      calls.length > 0 &&
      calls.slice(0, LATEST).map(({ sid, room, outcome, at }) => (
        <p key={sid + at}>
          <State name={outcome} /> {exact(room)} <Ago time={at} />
        </p>
      )),
    "Latest heals":
      heals.length > 0 &&
      heals.slice(0, LATEST).map((heal) => (
        <p key={heal.id}>
          <State name={heal.outcome} /> {prose(heal.error ?? heal.reason)} <Ago time={heal.startedAt} />
        </p>
      )),
  };
  return (
    <article className="worker" aria-label={exact(id)}>
      <div className="bar">
        <h2>{exact(id)}</h2>
        <State name={status} />
      </div>
      {reason && (
        <p className="reason">
          {prose(reason)} {interventionId && <Link to={{ view: "queue", id: interventionId }}>Open the question</Link>}
        </p>
      )}
      <Facts facts={facts} />
    </article>
  );
}

export function WorkersView({ namespace }: { namespace: string }) {
  const round = useClock((now) => Math.floor(now / REFRESH_MS));
  const { value, error } = useFetched(
    () => get<{ workers: Worker[] }>("v1/workers", { namespace }),
    [namespace],
    round,
  );
  return (
    <main className="page">
      {error && (
        <p className="notice warning" role="alert">
          The workers' health could not be read{value && ", so this may be out of date"}. {error.message}
        </p>
      )}
      {value?.workers.length === 0 && (
        <Empty icon="phone" title="No voice workers">
          List them in the file that <code>HANDRAISE_WORKERS</code> names, and their health shows here.
        </Empty>
      )}
      {value?.workers.map((worker) => (
        <WorkerCard key={worker.id} worker={worker} />
      ))}
    </main>
  );
}
