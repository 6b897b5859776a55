import type { Intervention } from "@handraise/contracts";
import { runWords } from "@handraise/contracts/words";
import { hasCaller } from "../live/ranking.ts";
import { Icon } from "../shell/icon.tsx";
import { calendar, span, useClock } from "../text/time.tsx";
import { outcomeOf, PRIORITIES, policyOf } from "../text/words.ts";

const SOON_MS = 2 * 60_000;

function Countdown({ deadline }: { deadline: string }) {
  const left = (now: number) => Date.parse(deadline) - now;
  const text = useClock((now) =>
    left(now) > 0 ? `${span(left(now), left(now) < 600_000 ? 2 : 1)} left` : "Time is up",
  );
  const soon = useClock((now) => left(now) < SOON_MS);
  return (
    <time className={soon ? "tag bad" : "tag"} dateTime={deadline} title={`Expires ${calendar(deadline)}`}>
      <Icon name="clock" />
      {text}
    </time>
  );
}

/** What makes an open question more or less pressing than the usual one. */
export function Tags({ item }: { item: Intervention }) {
  const { priority, review, expiresAt, status, escalatedAt } = item;
  const tone = { urgent: "bad", high: "warning", medium: undefined, low: "" }[priority];
  return (
    <>
      {hasCaller(item) && (
        <span className="tag caller">
          <Icon name="phone" />
          Caller on the line
        </span>
      )}
      {status === "deferred" && <span className="tag">Later</span>}
      {tone !== undefined && <span className={`tag ${tone}`}>{escalatedAt ? "Escalated" : PRIORITIES[priority]}</span>}
      {expiresAt && <Countdown deadline={expiresAt} />}
      {review && review.quorum > 1 && (
        <span className="tag">
          <Icon name="people" />
          {review.approvals.length} of {review.quorum}
        </span>
      )}
    </>
  );
}

export const toneOf = ({ status }: Intervention): string =>
  status === "approved" ? "good" : status === "denied" ? "bad" : "";

const RUN_TAGS = {
  ran: "Ran",
  failed: "Failed",
  started: "Started",
  "not run yet": "Not run yet",
  "never ran": "Never ran",
};

function Run({ item }: { item: Intervention }) {
  const run = runWords(item);
  if (!run || run === "not reported") return null;
  return <span className={run === "failed" ? "tag bad" : "tag"}>{RUN_TAGS[run]}</span>;
}

export const Outcome = ({ item }: { item: Intervention }) => (
  <>
    <span className={`tag ${toneOf(item)}`}>{outcomeOf(item)}</span>
    <Run item={item} />
    {item.decision && policyOf(item.decision.by) && <span className="tag">Not asked</span>}
  </>
);
