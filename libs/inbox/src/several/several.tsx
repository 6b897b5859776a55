import type { Intervention } from "@handraise/contracts";
import { useCallback, useEffect, useRef, useState } from "react";
import { areAlike } from "../list/likeness.ts";
import type { Queue } from "../live/queue.ts";
import { awaits, type Who } from "../live/say.ts";
import { useIntervention } from "../live/use-queue.ts";
import { Button } from "../shell/button.tsx";
import { Empty } from "../shell/empty.tsx";
import { Icon } from "../shell/icon.tsx";
import { useKeys } from "../shell/keys.ts";
import { Link } from "../shell/link.tsx";
import { go } from "../shell/place.ts";
import { Name } from "../text/order.tsx";
import { count, exact, prose } from "../text/visible.ts";
import { fitsRow, isAsShown, MAX_ROWS } from "./rows.ts";
import { Table } from "./table.tsx";
import { useBatch } from "./use-batch.ts";
import { useSeen } from "./use-seen.ts";

/** A hundred of these must fit in one body. */
const MAX_REASON_CHARS = 1000;
const BACK = { view: "queue", id: undefined } as const;

interface Props {
  queue: Queue;
  who: Who;
  /** The question that the others are like. */
  id: string;
  /** What waits for this person, under the queue's filters. */
  waiting: Intervention[];
}

export function Several({ queue, who, id, waiting }: Props) {
  const { item: model, error } = useIntervention(queue, id);
  const [edition, setEdition] = useState(0);
  useKeys({ Escape: () => go(BACK) });
  const alike = model ? waiting.filter((each) => areAlike(model, each)) : [];
  const mine = alike.filter((each) => awaits(each, who));
  return (
    <main className="several">
      {model && queue.state.generation > 0 && (
        <Batch
          key={edition}
          {...{ queue, model }}
          alike={mine}
          barred={alike.length - mine.length}
          onRefresh={() => setEdition(edition + 1)}
        />
      )}
      {!model && error && <Empty title="These questions cannot be shown">{exact(error.message)}</Empty>}
    </main>
  );
}

interface BatchProps extends Pick<Props, "queue"> {
  model: Intervention;
  alike: Intervention[];
  /** How many more are alike, but not for this person to approve. */
  barred: number;
  onRefresh(): void;
}

/** Its rows are fixed when it is first drawn. Nothing that arrives joins them, and one that changes drops out. */
function Batch({ queue, model, alike, barred, onRefresh }: BatchProps) {
  const [{ rows, single }] = useState(() => {
    const fitting = alike.filter(fitsRow);
    return { rows: fitting.slice(0, MAX_ROWS), single: new Set(alike).difference(new Set(fitting)) };
  });
  const [ticked, setTicked] = useState(new Set<number>());
  const [reason, setReason] = useState("");
  const frame = useRef<HTMLElement>(null);
  const { seen, reveal } = useSeen(frame);
  const { results, report, busy, send } = useBatch(queue);

  const canDecide = (item: Intervention) =>
    isAsShown(item, queue.get(item.id)) && (results.get(item.id)?.status ?? 400) >= 400;
  const open = rows.flatMap((item, index) => (canDecide(item) ? index : []));
  const picked = open.filter((index) => ticked.has(index));
  const unseen = picked.filter((index) => !seen.has(index));
  const offline = queue.state.link === "offline";
  const ready = picked.length > 0 && !busy && !offline;
  const onPick = useCallback((indexes: number[], wanted: boolean) => {
    setTicked((last) => (wanted ? last.union(new Set(indexes)) : last.difference(new Set(indexes))));
  }, []);
  // The queue may have learnt of a change that has not been drawn yet.
  const decide = (action: "approve" | "deny") =>
    send(
      rows.filter((item, index) => picked.includes(index) && canDecide(item)),
      action,
      reason,
    );

  const focus = (selector: string) => () => document.querySelector<HTMLElement>(`.several ${selector}`)?.focus();
  useEffect(focus("thead input"), []);
  useKeys({ a: focus(".primary"), d: focus(".deny"), r: onRefresh });

  const listed = new Set([...rows, ...single].map(({ id }) => id));
  const more = alike.filter(({ id }) => !listed.has(id)).length;
  const amount = picked.length > 0 ? ` ${count(picked.length)}` : "";
  return (
    <>
      <div className="heading">
        <Link to={BACK} className="small">
          <Icon name="back" />
          Queue
        </Link>
        <h2>
          {model.operation ? (
            <code>
              <Name of={model.operation.name} />
            </code>
          ) : (
            <bdi>{prose(model.agentName)}</bdi>
          )}
        </h2>
        {more > 0 && (
          <button type="button" className="pill ahead" onClick={onRefresh}>
            Refresh: {count(more)} more
          </button>
        )}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <section ref={frame} className="frame" aria-label="Questions" tabIndex={0}>
        {rows.length > 0 && <Table latest={queue.get} {...{ rows, results, open, picked, onPick }} />}
        {rows.length + single.size === 0 && <Empty icon="check" title="None like it is waiting for you" />}
        {single.size > 0 && (
          <p className="quiet left-out">
            {count(single.size)} like these {single.size === 1 ? "is" : "are"} left out, for being long, edited or
            partly unknown. Open {single.size === 1 ? "it" : "each"} from the queue.
          </p>
        )}
        {barred > 0 && (
          <p className="quiet left-out">
            {count(barred)} like these {barred === 1 ? "is" : "are"} left out, since somebody else must approve{" "}
            {barred === 1 ? "it" : "them"}.
          </p>
        )}
      </section>
      <div className="decision">
        <p className="progress">
          <span role="status">
            {offline
              ? "You are offline. You can decide once the connection is back."
              : unseen.length > 0
                ? `${count(unseen.length)} of those selected have not been in sight yet.`
                : (report ?? `${count(picked.length)} of ${count(rows.length)} selected.`)}
          </span>
          {picked.length > 0 && (
            <Button className="small" ready={unseen.length > 0} onPress={() => reveal(unseen[0] ?? 0)}>
              Show the next unseen
            </Button>
          )}
        </p>
        <div className="actions">
          <Button
            className="button primary"
            aria-keyshortcuts="A"
            ready={ready && unseen.length === 0}
            onPress={() => decide("approve")}
          >
            <Icon name="check" />
            {model.kind === "inform" ? "Acknowledge" : "Approve"}
            {amount}
            <kbd data-key="A" />
          </Button>
          <Button className="button deny" aria-keyshortcuts="D" ready={ready} onPress={() => decide("deny")}>
            Deny{amount}
            <kbd data-key="D" />
          </Button>
          <input
            aria-label="Reason"
            placeholder="Reason, for the agents and the history"
            maxLength={MAX_REASON_CHARS}
            value={reason}
            onChange={({ target }) => setReason(target.value)}
            onKeyDown={(event) => {
              if (event.key !== "Escape") return;
              event.preventDefault();
              frame.current?.focus();
            }}
          />
        </div>
      </div>
    </>
  );
}
