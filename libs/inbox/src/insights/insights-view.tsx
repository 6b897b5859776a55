import type { Statistics } from "@handraise/contracts";
import { useState } from "react";
import { get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Empty } from "../shell/empty.tsx";
import { Link } from "../shell/link.tsx";
import { Problem } from "../shell/problem.tsx";
import { duration } from "../text/time.tsx";
import { count, exact } from "../text/visible.ts";
import { CutShort, Period } from "./period.tsx";

type Counts = Statistics["all"];

const ENDINGS = ["approved", "edited", "denied", "unanswered"] as const;

/** Rounded down, so that 100% means every one. */
const share = ({ approved, asked }: Counts) => (asked ? `${Math.floor((100 * approved) / asked)}%` : "–");
const wait = (ms: number | null) => (ms === null ? "–" : duration(ms));

function Totals({ all }: { all: Counts }) {
  const figures = {
    "Went to a person": count(all.asked),
    "Approved as asked": share(all),
    "Median wait": wait(all.medianWaitMs),
    "Decided by policy": count(all.byPolicy),
  };
  return (
    <dl className="totals">
      {Object.entries(figures).map(([name, figure]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{figure}</dd>
        </div>
      ))}
    </dl>
  );
}

function Chart({ operations, drafts }: { operations: Statistics["operations"]; drafts: boolean }) {
  const most = Math.max(1, ...operations.map(({ asked }) => asked));
  return (
    <ol className="panel chart" aria-label="Asked most">
      {operations.map(({ operation, ...counts }) => {
        const endings = ENDINGS.filter((ending) => counts[ending] > 0);
        const told = endings.map((ending) => `${count(counts[ending])} ${ending}`);
        if (counts.byPolicy > 0) told.push(`${count(counts.byPolicy)} by policy`);
        return (
          <li key={JSON.stringify(operation)}>
            <div className="bar">
              <h3>{operation === null ? "Without an operation" : <code>{exact(operation)}</code>}</h3>
              {drafts && operation !== null && counts.asked > 0 && (
                <Link to={{ view: "policies", id: operation }} className="small">
                  Draft a policy<span className="unseen"> for {exact(operation)}</span>
                </Link>
              )}
            </div>
            <div className="amount">
              <div className="stack" aria-hidden="true" style={{ width: `${(88 * counts.asked) / most}%` }}>
                {endings.map((ending) => (
                  <span key={ending} className={ending} style={{ flexGrow: counts[ending] }} />
                ))}
              </div>
              <strong>
                {count(counts.asked)}
                <span className="unseen"> asked</span>
              </strong>
            </div>
            <p className="quiet">
              <span>{told.join(", ")}</span>
              {counts.asked > 0 && (
                <span>
                  {share(counts)} approved · median wait {wait(counts.medianWaitMs)} · 9 in 10 within{" "}
                  {wait(counts.p90WaitMs)}
                </span>
              )}
            </p>
          </li>
        );
      })}
    </ol>
  );
}

export function InsightsView({ namespace, admin }: { namespace: string; admin: boolean }) {
  const [days, setDays] = useState(30);
  const { value, error } = useFetched(() => get<Statistics>("v1/statistics", { namespace, days }), [namespace, days]);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <main className="page" tabIndex={0}>
      <div className="bar">
        <h2>What is asked most</h2>
        <Period days={days} onPick={setDays} />
      </div>
      <Problem error={error} />
      {!value && !error && <p className="quiet">Loading…</p>}
      {value?.operations.length === 0 && <Empty icon="clock" title="Nothing has ended in this period" />}
      {value && value.operations.length > 0 && (
        <>
          <CutShort {...value} />
          <Totals all={value.all} />
          <p className="legend" aria-hidden="true">
            {ENDINGS.map((ending) => (
              <span key={ending}>
                <i className={ending} />
                {ending}
              </span>
            ))}
          </p>
          <Chart operations={value.operations} drafts={admin} />
        </>
      )}
    </main>
  );
}
