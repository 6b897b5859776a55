/** A part counts once it is in view at two looks in a row, so what flies past in a scroll does not. */
export const LOOK_MS = 250;
const OVERLAP = 24;

/** Pixels from the top of the screen, or of a part. */
type Span = { from: number; to: number };

interface Watch {
  width: number;
  height: number;
  unseen: Span;
  inView?: Span;
}

const isEmpty = ({ from, to }: Span) => from >= to - 1;

/** The part of the screen that is not hidden by the frame's edge or by the headings that stick to it. */
export function windowOf(frame: HTMLElement): Span {
  const { top, bottom } = frame.getBoundingClientRect();
  const headings = frame.querySelector(".grid thead th")?.getBoundingClientRect().bottom ?? 0;
  return { from: Math.max(top, headings, 0), to: Math.min(bottom, innerHeight) };
}

/** The same, or nothing while the person cannot be reading it. */
export const viewOf = (frame: HTMLElement): Span =>
  document.hidden || document.querySelector("dialog[open], :popover-open") ? { from: 0, to: 0 } : windowOf(frame);

/** How much of each part of a scrolling frame has been on the screen. A tall part is read from either end. */
export class Reading {
  readonly #watches = new WeakMap<Element, Watch>();

  /** Text flows anew when a part changes size, and its reading starts again, unless it was done and is no taller. */
  #watch(part: Element): [Watch, top: number] {
    const { width, height, top } = part.getBoundingClientRect();
    const known = this.#watches.get(part);
    const isSame = known && Math.abs(known.width - width) < 1 && Math.abs(known.height - height) < 1;
    if (known && (isSame || (isEmpty(known.unseen) && height < known.height + 1))) return [known, top];
    const watch = { width, height, unseen: { from: 0, to: height } };
    this.#watches.set(part, watch);
    return [watch, top];
  }

  /** Takes one look at a part, and says whether all of it has now been seen. */
  look(part: Element, view: Span): boolean {
    const [watch, top] = this.#watch(part);
    const { unseen, inView: before = { from: 0, to: 0 } } = watch;
    watch.inView = { from: view.from - top, to: view.to - top };
    const [from, to] = [Math.max(before.from, watch.inView.from), Math.min(before.to, watch.inView.to)];
    if (from < to && from <= unseen.from + 1) unseen.from = Math.max(unseen.from, to);
    if (from < to && to >= unseen.to - 1) unseen.to = Math.min(unseen.to, from);
    return isEmpty(unseen);
  }

  /** Whether some of a part has not been seen, and is not in view now either. */
  misses(part: Element, view: Span): boolean {
    const [{ unseen }, top] = this.#watch(part);
    return !isEmpty(unseen) && (top + unseen.from < view.from - 1 || top + unseen.to > view.to + 1);
  }

  /** Scrolls to where the unseen part of it begins. */
  reveal(frame: HTMLElement, part: Element): void {
    const [{ unseen }, top] = this.#watch(part);
    const start = top + unseen.from - OVERLAP;
    // Twice, since the headings may only stick after the first move.
    const before = frame.scrollTop;
    frame.scrollTop += start - windowOf(frame).from;
    frame.scrollTop += start - (frame.scrollTop - before) - windowOf(frame).from;
  }
}
