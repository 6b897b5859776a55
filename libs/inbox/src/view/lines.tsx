// biome-ignore-all lint/suspicious/noArrayIndexKey: rows and their pieces are known by their place
import { counted } from "@handraise/contracts/visible";
import { memo, useDeferredValue, useEffect, useMemo, useRef, useState } from "react";
import { marked } from "../card/value.tsx";
import { exact } from "../text/visible.ts";
import { changedWords } from "./changes.ts";
import type { Picture, Piece, Row } from "./rows.ts";

const BLOCK_ROWS = 200;
const BLOCK_CHARS = 8000;
const ROWS_IN_ONE_TASK = 5000;
const USUAL_COLUMNS = 80;
const TAGS = { removed: "del", added: "ins", heading: "div" } as const;

/** Blank space gets a shape where it is the change, ends a line, or is a tab in a changed line. */
function drawn({ text, tone }: Piece, isLast: boolean, isChanged: boolean) {
  const parts = exact(text).split(/( +|\t)/);
  const lastWord = parts.findLastIndex((part) => part.trim() !== "");
  const shows = (part: string, at: number) =>
    at % 2 === 1 && ((isLast && at > lastWord) || (tone === "changed" && lastWord < 0) || (isChanged && part === "\t"));
  const nodes = [];
  let plain = "";
  for (const [at, part] of parts.entries()) {
    if (!shows(part, at)) plain += part;
    else {
      nodes.push(<span key={at}>{marked(plain)}</span>);
      nodes.push(
        <span key={-at} className={part === "\t" ? "tab" : "spaces"}>
          {part}
        </span>,
      );
      plain = "";
    }
  }
  return [...nodes, <span key="rest">{marked(plain)}</span>];
}

function Line({ row }: { row: Row }) {
  const pieces = row.pieces ?? changedWords(row) ?? [{ text: row.text }];
  const Tag = row.role ? TAGS[row.role] : "div";
  return (
    <Tag className={`row-of-text ${row.role ?? ""}`}>
      <span className="margin">{row.mark}</span>
      <span className="value">
        {pieces.map((piece, at) => (
          <bdi key={at} dir="ltr" className={piece.tone}>
            {drawn(piece, at === pieces.length - 1 && piece.tone !== "operator", Tag !== "div")}
          </bdi>
        ))}
        {row.aside && <mark>⟨{row.aside}⟩</mark>}
      </span>
    </Tag>
  );
}

function blocksOf(rows: Row[]): Row[][] {
  const blocks: Row[][] = [];
  for (let [from, to, chars] = [0, 0, 0]; to < rows.length; ) {
    chars += rows[to++]?.text.length ?? 0;
    if (to < rows.length && to - from < BLOCK_ROWS && chars < BLOCK_CHARS) continue;
    blocks.push(rows.slice(from, to));
    [from, chars] = [to, 0];
  }
  return blocks;
}

/** Far from the screen it is one text that is not laid out, which a search or a screen reader still finds. */
const Block = memo(function Block({ rows }: { rows: Row[] }) {
  const box = useRef<HTMLDivElement>(null);
  const [near, setNear] = useState(false);
  useEffect(() => {
    const watcher = new IntersectionObserver((seen) => seen.some((each) => each.isIntersecting) && setNear(true));
    if (box.current) watcher.observe(box.current);
    return () => watcher.disconnect();
  }, []);

  let [text, height] = ["", 0];
  for (const row of rows) {
    // The space keeps a carriage return apart from the line break, with which it would not be shown.
    if (!near) text += `${row.mark ?? "·"}\t${row.text}${row.aside ? `⟨${row.aside}⟩` : ""} \n`;
    height += Math.ceil((row.text.length + 1) / USUAL_COLUMNS);
  }
  return (
    <div ref={box} className="block value" style={{ containIntrinsicBlockSize: `auto ${height}lh` }}>
      {near ? rows.map((row, at) => <Line key={at} row={row} />) : exact(text)}
    </div>
  );
});

const Rows = memo(function Rows({ rows, large }: { rows: Row[]; large: boolean }) {
  const blocks = useMemo(() => (large ? blocksOf(rows) : undefined), [rows, large]);
  return (
    blocks?.map((block, at) => <Block key={at} rows={block} />) ?? rows.map((row, at) => <Line key={at} row={row} />)
  );
});

interface Drawing {
  /** The card has too much text to draw all at once. */
  large: boolean;
}

function Fold({ rows, large }: Drawing & { rows: Row[] }) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        className="fold"
        aria-expanded={open}
        data-folded={!open || undefined}
        onClick={() => setOpen(!open)}
      >
        {open ? "Hide" : "Show"} {counted(rows.length, "unchanged line")}
      </button>
      {open && <Rows rows={rows} large={large} />}
    </>
  );
}

export function Lines({ picture: { sections, notes }, large }: Drawing & { picture: Picture }) {
  // A deferred render gives way to the keyboard between blocks.
  const isDue = useDeferredValue(true, sections.reduce((sum, { rows }) => sum + rows.length, 0) <= ROWS_IN_ONE_TASK);
  if (!isDue) return <div aria-busy="true" />;
  return (
    <>
      {notes.length > 0 && <p className="aside">{notes.join(" ")}</p>}
      <div className="lines" dir="ltr">
        {sections.map(({ rows, folded }, at) =>
          folded ? <Fold key={at} {...{ rows, large }} /> : <Rows key={at} rows={rows} large={large} />,
        )}
      </div>
    </>
  );
}
