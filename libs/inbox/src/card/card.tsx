import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { hiddenNote } from "@handraise/contracts/words";
import { useEffect, useRef, useState } from "react";
import { Call } from "../call/on-demand.tsx";
import type { Queue } from "../live/queue.ts";
import { refusalOf, type Who } from "../live/say.ts";
import { useIntervention } from "../live/use-queue.ts";
import { Empty } from "../shell/empty.tsx";
import { Facts } from "../shell/facts.tsx";
import { Icon } from "../shell/icon.tsx";
import { Link } from "../shell/link.tsx";
import { onDemand } from "../shell/on-demand.tsx";
import { Activity } from "../task/activity.tsx";
import { Ago, calendar, useClock } from "../text/time.tsx";
import { exact, prose } from "../text/visible.ts";
import { PolicyNotes } from "./allow.tsx";
import { Choices, TextAnswer } from "./answer.tsx";
import { approvalOf } from "./approval.ts";
import { DecisionBar } from "./decision-bar.tsx";
import { Context } from "./formatted.tsx";
import { Operation } from "./operation.tsx";
import { useProposal } from "./proposal.ts";
import { Remark } from "./remark.tsx";
import { Approvals } from "./review.tsx";
import { Ending, Interim } from "./standing.tsx";
import { Outcome, Tags } from "./tags.tsx";
import { Trail } from "./trail.tsx";
import { useDecision } from "./use-decision.ts";
import { useSight } from "./use-sight.ts";

const LONG_QUESTION_CHARS = 160;
const ASKED = {
  confirm: "asked for approval",
  choice: "asked for a choice",
  text_input: "asked",
  form: "asked",
  inform: "reported",
};

const Form = onDemand(async () => (await import("../form/form.tsx")).Form);

interface Props {
  queue: Queue;
  who: Who;
  /** The page put it up, rather than the person. */
  offered?: boolean;
  onDecided?(item: Intervention): void;
  onNext?(): void;
}

export function Card({ id, ...props }: Props & { id: string }) {
  const { item, error } = useIntervention(props.queue, id);
  return (
    <>
      <Link to={{ id: undefined }} className="back">
        <Icon name="back" />
        Back to the list
      </Link>
      {item && <Question key={item.createdAt} item={item} {...props} />}
      {!item && error && (
        <Empty icon="alert" title="This question cannot be shown">
          {exact(error.message)}
        </Empty>
      )}
    </>
  );
}

function Question({ item, queue, who, offered = false, onDecided, onNext }: Props & { item: Intervention }) {
  const open = isOpen(item);
  const [sawOpen] = useState(open);
  const [reason, setReason] = useState("");
  const proposal = useProposal(item);
  const deciding = useDecision(queue, item, offered, (decided) => {
    if (!isOpen(decided)) proposal.forget();
    onDecided?.(decided);
  });
  const body = useRef<HTMLElement>(null);
  const sight = useSight(body, JSON.stringify(item.review?.patch ?? null));
  // By the clock, since an escalation lets more people in.
  const refusals = {
    approve: useClock(() => refusalOf(item, "approve", who) ?? ""),
    deny: useClock(() => refusalOf(item, "deny", who) ?? ""),
  };
  const approval = approvalOf(item, who.person, { proposal, deciding, sight, refusals }, reason);
  // Without an operation, the question and its context are what is approved.
  const covered = (item.kind === "confirm" && !item.operation) || undefined;
  const hidden = hiddenNote(item.hidden);

  // The focus went with the last card. A screen reader now reads this one, and Tab goes on from here.
  useEffect(() => {
    if (offered && document.activeElement === document.body) body.current?.focus();
  }, [offered]);

  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <article ref={body} className="card" tabIndex={0} aria-labelledby="question">
        <div className="sheet">
          <div className="tags">{open ? <Tags item={item} /> : <Outcome item={item} />}</div>
          <h2 id="question" dir="auto" data-long={item.question.length > LONG_QUESTION_CHARS} data-covered={covered}>
            {prose(item.question)}
          </h2>
          <p className="byline">
            <bdi>{prose(item.agentName)}</bdi> {ASKED[item.kind]} <Ago time={item.createdAt} />
            {item.requestedBy && (
              <>
                , requested by <bdi>{exact(item.requestedBy)}</bdi>
              </>
            )}
          </p>
          {open && <Interim item={item} />}
          {item.context && <Context text={item.context} covered={covered} />}
          {item.operation && <Operation item={item} operation={item.operation} proposal={proposal} />}
          {hidden && (
            <p
              className={item.hidden?.some(({ chars }) => chars === null) ? "notice warning" : "hidden-note"}
              data-covered={covered || Boolean(item.operation) || undefined}
            >
              {hidden}
            </p>
          )}
          {open && item.kind === "choice" && <Choices item={item} proposal={proposal} onEnter={approval.approve} />}
          {open && item.kind === "text_input" && <TextAnswer item={item} proposal={proposal} />}
          {open && item.kind === "form" && <Form item={item} proposal={proposal} faults={deciding.attempt?.fields} />}
          {item.room && <Call item={item} />}
          <PolicyNotes item={item} />
          {item.review && <Approvals item={item} review={item.review} />}
          {item.trail && <Trail trail={item.trail} />}
          {item.taskId && <Activity item={item} task={item.taskId} />}
          <Details item={item} />
        </div>
      </article>
      <div className="decision">
        <div className="sheet">
          <Remark {...{ item, proposal, deciding, sight, approval }} />
          {open && <DecisionBar {...{ item, proposal, deciding, approval, reason, setReason }} />}
          <div className="ended" role="status">
            {!open && <Ending item={item} me={who.person} sawOpen={sawOpen} />}
            {!open && onNext && (
              <button type="button" className="button" onClick={onNext}>
                Next
              </button>
            )}
          </div>
        </div>
      </div>
    </>
  );
}

function Details({ item }: { item: Intervention }) {
  const facts = {
    Id: exact(item.id),
    Agent: exact(item.agentId),
    Task: exact(item.taskId ?? ""),
    Session: exact(item.sessionId ?? ""),
    Type: item.type.replace("_", " "),
    Asked: calendar(item.createdAt),
    Deadline: item.expiresAt && calendar(item.expiresAt),
    "If denied": item.onDeny === "fail" ? "The task fails" : "The agent goes on",
    Digest: exact(item.operation?.digest ?? ""),
  };
  return (
    <details className="details">
      <summary>Details</summary>
      <Facts facts={facts} />
    </details>
  );
}
