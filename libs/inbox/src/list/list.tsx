import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { type ReactNode, useEffect, useEffectEvent, useLayoutEffect, useMemo, useRef, useState } from "react";
import type { Queue } from "../live/queue.ts";
import { Icon } from "../shell/icon.tsx";
import { useKeys } from "../shell/keys.ts";
import { useTouch, useVisible } from "../shell/screen.ts";
import { count } from "../text/visible.ts";
import { arrange } from "./arrange.ts";
import { Row } from "./row.tsx";

/** Rows are all one height, so only those in view are drawn. In rem, so that it follows the reader's text size. */
const ROW_REM = 5.75;
const SPARE_ROWS = 4;

interface Props {
  queue: Queue;
  label: string;
  /** In their proper order. */
  items: Intervention[];
  /** When this changes, the person has asked for another list, and nothing of the old one is held. */
  filter: string;
  selected: string | undefined;
  onSelect(id: string, how: "open" | "step"): void;
  summary: ReactNode;
  /** How rows that belong further up are described. */
  ahead: string;
  empty: ReactNode;
}

/** While the pointer or the focus is in it, or it is scrolled, no row in view moves. */
export function List({ queue, label, items, filter, selected, onSelect, summary, ahead, empty }: Props) {
  const box = useRef<HTMLDivElement>(null);
  const [{ top, height, row }, setFrame] = useState({ top: 0, height: 0, row: 1 });
  const [pointed, setPointed] = useState(false);
  const [focused, setFocused] = useState(false);
  const [sortings, setSortings] = useState(0);
  // A finger gives no warning, so on a touch screen the list is always held.
  const inUse = useTouch() || pointed || focused || top > 0;
  const end = Math.ceil((top + height) / row);
  const held = useVisible() && inUse ? end : 0;

  const edition = `${sortings} ${filter}`;
  const shown = useRef({ edition, rows: [] as Intervention[] });
  const { rows, overtaking, lingering } = useMemo(
    () => arrange(shown.current.edition === edition ? shown.current.rows : [], items, held, queue.get),
    [edition, items, held, queue],
  );
  useLayoutEffect(() => {
    shown.current = { edition, rows };
  });

  const measure = () => {
    const { scrollTop = 0, clientHeight = 0 } = box.current ?? {};
    const rem = Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
    setFrame({ top: scrollTop, height: clientHeight, row: ROW_REM * rem });
  };
  const onResize = useEffectEvent(measure);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => onResize());
    if (box.current) observer.observe(box.current);
    onResize();
    return () => observer.disconnect();
  }, []);

  // biome-ignore lint/correctness/useExhaustiveDependencies: another list starts at its top
  useLayoutEffect(() => {
    box.current?.scrollTo(0, 0);
  }, [edition]);

  const index = useMemo(() => rows.findIndex(({ id }) => id === selected), [rows, selected]);
  const scrollToRow = (at: number) => {
    if (box.current)
      box.current.scrollTop = Math.min(at * row, Math.max(box.current.scrollTop, (at + 1) * row - height));
  };
  const reveal = useEffectEvent(() => {
    if (index >= 0 && !pointed) scrollToRow(index);
  });
  // biome-ignore lint/correctness/useExhaustiveDependencies: only a new selection scrolls, never an arrival
  useEffect(() => reveal(), [selected]);

  const step = (by: number) => {
    const to = Math.max(0, Math.min(rows.length - 1, index + by));
    const next = rows[to];
    box.current?.focus();
    if (!next) return;
    scrollToRow(to);
    onSelect(next.id, "step");
  };
  const sortAgain = () => setSortings(sortings + 1);
  useKeys({ j: () => step(1), k: () => step(-1), r: sortAgain });
  const page = Math.max(1, Math.floor(height / row));
  const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity };

  const first = Math.max(0, Math.floor(top / row) - SPARE_ROWS);
  const drawn = rows.slice(first, end + SPARE_ROWS);
  return (
    <>
      <div className="summary">
        <span>{summary}</span>
        {overtaking + lingering > 0 && (
          <button type="button" className={overtaking > 0 ? "pill ahead" : "pill"} onClick={sortAgain}>
            {overtaking > 0 && <Icon name="up" />}
            {overtaking > 0 ? `${count(overtaking)} ${ahead}` : `Clear ${count(lingering)} finished`}
          </button>
        )}
      </div>
      {rows.length === 0 && empty}
      <div
        ref={box}
        className="rows"
        role="listbox"
        aria-label={label}
        aria-activedescendant={drawn[index - first] ? `row-${index}` : undefined}
        hidden={rows.length === 0}
        tabIndex={0}
        onScroll={measure}
        onPointerEnter={() => setPointed(true)}
        onPointerLeave={() => setPointed(false)}
        onFocus={() => setFocused(true)}
        onBlur={() => setFocused(false)}
        onKeyDown={(event) => {
          if (event.ctrlKey || event.metaKey || event.altKey) return;
          if (event.key === "Enter" && selected) onSelect(selected, "open");
          else if (Object.hasOwn(steps, event.key)) step(steps[event.key as keyof typeof steps]);
          else return;
          event.preventDefault();
        }}
      >
        <div style={{ height: `${rows.length * ROW_REM}rem` }}>
          {drawn.map((item, offset) => (
            // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the list box has the focus and the keys
            <div
              key={item.id}
              id={`row-${first + offset}`}
              className="slot"
              role="option"
              aria-selected={item.id === selected}
              aria-posinset={first + offset + 1}
              aria-setsize={rows.length}
              style={{ top: `${(first + offset) * ROW_REM}rem`, height: `${ROW_REM}rem` }}
              onClick={() => onSelect(item.id, "open")}
            >
              <Row item={item} gone={isOpen(item) && !queue.get(item.id)} />
            </div>
          ))}
        </div>
      </div>
    </>
  );
}
