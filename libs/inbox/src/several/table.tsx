import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { hiddenNote } from "@handraise/contracts/words";
import { memo, useMemo } from "react";
import { Arguments } from "../card/arguments.tsx";
import { Outcome, Tags } from "../card/tags.tsx";
import { Value } from "../card/value.tsx";
import { isObject } from "../edit/merge-patch.ts";
import { Link } from "../shell/link.tsx";
import { useNarrow } from "../shell/screen.ts";
import { Name } from "../text/order.tsx";
import { exact, prose } from "../text/visible.ts";
import { columnsOf, isAsShown } from "./rows.ts";
import type { Result } from "./use-batch.ts";

function State({ item, now, result }: Pick<RowProps, "item" | "now" | "result">) {
  if (now && !isOpen(now)) return <Outcome item={now} />;
  if (result?.status === 202) return <span className="tag">Stored</span>;
  if (result?.status === 200) return <span className="tag good">Recorded</span>;
  if (isAsShown(item, now)) return <Tags item={item} />;
  return <span className="tag warning">{now ? "Changed since" : "No longer open"}</span>;
}

interface RowProps {
  index: number;
  item: Intervention;
  now: Intervention | undefined;
  result: Result | undefined;
  columns: string[] | undefined;
  stacked: boolean;
  open: boolean;
  picked: boolean;
  onPick(indexes: number[], picked: boolean): void;
}

const Row = memo(function Row({ index, item, now, result, columns, stacked, open, picked, onPick }: RowProps) {
  const call = item.operation?.arguments;
  const notes = [hiddenNote(item.hidden), ...(item.why ?? []).map(({ message }) => prose(message))].filter(Boolean);
  return (
    <tr data-row={index} data-picked={picked}>
      <td>
        <label>
          {" "}
          <input
            type="checkbox"
            aria-labelledby={`several-${index}`}
            checked={picked}
            disabled={!open}
            onChange={({ target }) => onPick([index], target.checked)}
          />
        </label>
      </td>
      <th scope="row">
        <div className="lead">
          <Link id={`several-${index}`} to={{ view: "queue", id: item.id }} dir="auto" tabIndex={open ? -1 : 0}>
            {prose(item.question)}
          </Link>
          <State {...{ item, now, result }} />
        </div>
        <p className="quiet">
          <bdi>{prose(item.agentName)}</bdi>
          {item.requestedBy && (
            <>
              , for <bdi>{exact(item.requestedBy)}</bdi>
            </>
          )}
          {item.context && (
            <>
              {" "}
              · <bdi>{prose(item.context)}</bdi>
            </>
          )}
        </p>
        {notes.length > 0 && <p className="caution">{notes.join(" ")}</p>}
        {result?.error && <p className="caution">{exact(result.error.message)}</p>}
        {stacked && item.operation && <Arguments value={call} />}
      </th>
      {columns?.map((name) => (
        <td key={name}>
          {isObject(call) && Object.hasOwn(call, name) ? (
            <Value value={call[name]} />
          ) : (
            <i className="quiet">not given</i>
          )}
        </td>
      ))}
    </tr>
  );
});

interface Props {
  rows: Intervention[];
  latest(id: string): Intervention | undefined;
  results: ReadonlyMap<string, Result>;
  /** The rows that can still be decided, and those of them that are selected. */
  open: number[];
  picked: number[];
  onPick: RowProps["onPick"];
}

/** No cell is cut short and nothing scrolls sideways. Arguments that do not fit in columns stand below their question. */
export function Table({ rows, latest, results, open, picked, onPick }: Props) {
  const narrow = useNarrow();
  const columns = useMemo(() => (narrow ? undefined : columnsOf(rows)), [rows, narrow]);
  return (
    <table className="grid">
      <thead>
        <tr>
          <th scope="col" className="tick">
            <label>
              <span className="unseen">Select all</span>
              <input
                type="checkbox"
                checked={picked.length > 0 && picked.length === open.length}
                onChange={({ target }) => onPick(open, target.checked)}
              />
            </label>
          </th>
          <th scope="col" className="subject">
            Question
          </th>
          {columns?.map((name) => (
            <th key={name} scope="col">
              <code>
                <Name of={name} />
              </code>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((item, index) => (
          <Row
            key={item.id}
            {...{ index, item, columns, onPick }}
            stacked={!columns}
            now={latest(item.id)}
            result={results.get(item.id)}
            open={open.includes(index)}
            picked={picked.includes(index)}
          />
        ))}
      </tbody>
    </table>
  );
}
