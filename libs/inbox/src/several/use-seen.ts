import { type RefObject, useEffect, useState } from "react";

/** A part counts once it is in view at two looks in a row, so what flies past in a scroll does not. */
const LOOK_MS = 250;

/** Pixels from the top of a row. */
type Span = { from: number; to: number };

interface Watch {
  /** Text flows anew when this changes, and then the row's reading starts again. */
  size: string;
  unseen: Span;
  inView?: Span;
}

/** The part of the screen in which rows are not hidden by the frame's edge or by the headings that stick to it. */
function windowOf(frame: HTMLElement): Span {
  const { top, bottom } = frame.getBoundingClientRect();
  const headings = frame.querySelector("thead th")?.getBoundingClientRect().bottom ?? 0;
  return { from: Math.max(top, headings, 0), to: Math.min(bottom, innerHeight) };
}

/** Takes one look at a row, and says whether all of it has now been seen. A tall one is read from either end. */
function look(watch: Watch, box: DOMRect, view: Span): boolean {
  const { unseen, inView: before } = watch;
  watch.inView = { from: view.from - box.top, to: view.to - box.top };
  if (!before) return false;
  const [from, to] = [Math.max(before.from, watch.inView.from), Math.min(before.to, watch.inView.to)];
  if (from >= to) return false;
  if (from <= unseen.from + 1) unseen.from = Math.max(unseen.from, to);
  if (to >= unseen.to - 1) unseen.to = Math.min(unseen.to, from);
  return unseen.from >= unseen.to - 1;
}

/** Which of the rows in a scrolling frame, each marked with `data-row`, have been wholly on the screen. */
export function useSeen(frame: RefObject<HTMLElement | null>) {
  const [seen, setSeen] = useState<ReadonlySet<number>>(new Set());
  const [watches] = useState(() => new Map<number, Watch>());

  useEffect(() => {
    const timer = setInterval(() => {
      if (!frame.current) return;
      const covered = document.hidden || document.querySelector("dialog[open], :popover-open");
      const view = covered ? { from: 0, to: 0 } : windowOf(frame.current);
      const whole: number[] = [];
      for (const row of frame.current.querySelectorAll<HTMLElement>("[data-row]")) {
        const [index, box] = [Number(row.dataset.row), row.getBoundingClientRect()];
        const size = `${Math.round(box.width)} ${Math.round(box.height)}`;
        const known = watches.get(index);
        const watch = known?.size === size ? known : { size, unseen: { from: 0, to: box.height } };
        watches.set(index, watch);
        const fits = box.height > 0 && box.left >= 0 && box.right <= innerWidth;
        if (fits && look(watch, box, view)) whole.push(index);
      }
      setSeen((last) => (whole.every((index) => last.has(index)) ? last : new Set([...last, ...whole])));
    }, LOOK_MS);
    return () => clearInterval(timer);
  }, [frame, watches]);

  /** Scrolls to where the unseen part of a row begins. */
  const reveal = (index: number) => {
    const row = frame.current?.querySelector(`[data-row="${index}"]`);
    if (!frame.current || !row) return;
    const overlap = 24;
    const start = row.getBoundingClientRect().top + (watches.get(index)?.unseen.from ?? 0) - overlap;
    // Twice, since the headings may only stick after the first move.
    const before = frame.current.scrollTop;
    frame.current.scrollTop += start - windowOf(frame.current).from;
    frame.current.scrollTop += start - (frame.current.scrollTop - before) - windowOf(frame.current).from;
  };
  return { seen, reveal };
}
