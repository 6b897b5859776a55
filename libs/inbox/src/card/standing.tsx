import type { Intervention, Person } from "@handraise/contracts";
import { decidersOf } from "@handraise/contracts/search";
import { Icon } from "../shell/icon.tsx";
import { calendar } from "../text/time.tsx";
import { prose } from "../text/visible.ts";
import { deliveryOf, fullNameOf, listed, outcomeOf } from "../text/words.ts";
import { toneOf } from "./tags.tsx";
import { Value } from "./value.tsx";

const ENDINGS: Partial<Record<Intervention["status"], string>> = {
  expired: "The deadline has passed",
  orphaned: "The run has ended",
  cancelled: "The question was withdrawn",
};

interface Props {
  item: Intervention;
  me: Person;
  /** It was still open when this person began to read it. */
  sawOpen: boolean;
}

/** How a question ended: who, when and why, and whether the agent knows. */
export function Ending({ item, me, sawOpen }: Props) {
  const { status, decision, reason, resolvedAt, choices } = item;
  const people = listed(decidersOf(item).map(fullNameOf));
  const beaten = sawOpen && decision && !decidersOf(item).some(({ id }) => id === me.id);
  const answer = choices?.find(({ value }) => value === decision?.answer)?.label ?? decision?.answer ?? null;
  return (
    <div className={`ending ${toneOf(item)}`}>
      <Icon name={status === "approved" ? "check" : status === "denied" ? "cross" : "stop"} />
      <div>
        <strong>
          {beaten && "Somebody else decided first. "}
          {ENDINGS[status] ?? `${outcomeOf(item)} by ${people}`}
        </strong>
        <p>
          {calendar(resolvedAt ?? item.updatedAt)}. {decision ? deliveryOf(item) : "It can no longer be decided."}
        </p>
        {answer !== null && (
          <p>
            Answer: <Value value={answer} />
          </p>
        )}
        {reason && <q dir="auto">{prose(reason)}</q>}
      </div>
    </div>
  );
}

/** What has happened to a question that is still open. */
export function Interim({ item: { status, decision, deferredUntil, remindedAt, room } }: { item: Intervention }) {
  return (
    <>
      {status === "deferred" && decision && (
        <p className="notice">
          {fullNameOf(decision.by)} put this off{deferredUntil && ` until ${calendar(deferredUntil)}`}.{" "}
          {decision.reason && <q>{prose(decision.reason)}</q>}
        </p>
      )}
      {status === "pending" && remindedAt && <p className="notice">This was put off, and is now due again.</p>}
      {room?.state === "agent_away" && (
        <p className="notice warning">The agent has left the call. It gets your decision if it comes back.</p>
      )}
    </>
  );
}
