import { type RefObject, useEffect, useMemo, useState } from "react";
import { LOOK_MS, Reading, viewOf, windowOf } from "./reading.ts";
import { ARMING_MS } from "./use-decision.ts";

/** What an approval covers carries this attribute. */
const COVERED = "[data-covered]";
/** An operation is read piece by piece, since it grows as it is unfolded and drawn. */
const PARTS = `${COVERED}:not(.operation), .operation > :not(.picture), .picture > :not(.lines), .lines > *`;
/** Whoever asks chooses what a diff compares with, so a line that it calls unchanged is approved like any other. */
const FOLDS = `${COVERED} [data-folded]`;
/** With more screens than this, paging through all of them is not the only way to approve. */
const MANY_SCREENS = 3;

const all = (card: HTMLElement, selector: string) => [...card.querySelectorAll<HTMLElement>(selector)];
const isLoading = (card: HTMLElement) => Boolean(card.querySelector(`${COVERED} [aria-busy]`));
const clippedIn = (card: HTMLElement) =>
  all(card, `${COVERED} textarea`).filter((field) => field.scrollHeight > field.clientHeight + 2);

function firstUnseen(card: HTMLElement, reading: Reading) {
  const view = windowOf(card);
  return all(card, PARTS).find((part) => reading.misses(part, view));
}

const isPartial = (card: HTMLElement, reading: Reading) =>
  Boolean(card.querySelector(FOLDS) ?? clippedIn(card)[0] ?? firstUnseen(card, reading));

function look(card: HTMLElement, reading: Reading): void {
  const view = viewOf(card);
  for (const part of all(card, PARTS)) reading.look(part, view);
}

export type Sight = ReturnType<typeof useSight>;

/** Whether all that an approval covers has been on the screen. Reading starts again when `terms` changes. */
export function useSight(card: RefObject<HTMLElement | null>, terms: string) {
  // biome-ignore lint/correctness/useExhaustiveDependencies: other terms are drawn into the same elements
  const reading = useMemo(() => new Reading(), [terms]);
  const [partial, setPartial] = useState(false);
  const [folded, setFolded] = useState(false);
  const [loading, setLoading] = useState(false);
  const [long, setLong] = useState(false);
  const [step, setStep] = useState<"first" | "pausing" | "paging">("first");

  useEffect(() => {
    const element = card.current;
    if (!element) return;
    const measure = () => {
      setPartial(isPartial(element, reading));
      setFolded(Boolean(element.querySelector(FOLDS)));
      setLoading(isLoading(element));
      setLong(element.scrollHeight > MANY_SCREENS * element.clientHeight);
    };
    const marks = new MutationObserver(measure);
    marks.observe(element, { subtree: true, childList: true, attributeFilter: ["data-covered", "data-folded"] });
    const sizes = new ResizeObserver(measure);
    for (const each of [element, ...element.children]) sizes.observe(each);
    element.addEventListener("scroll", measure, { passive: true });
    const timer = setInterval(() => {
      look(element, reading);
      measure();
    }, LOOK_MS);
    return () => {
      clearInterval(timer);
      sizes.disconnect();
      marks.disconnect();
      element.removeEventListener("scroll", measure);
    };
  }, [card, reading]);

  useEffect(() => {
    if (step !== "pausing" || !card.current) return;
    // Only now are the folds open, and is it known how much room the notice leaves.
    const next = firstUnseen(card.current, reading);
    if (next) reading.reveal(card.current, next);
    const timer = setTimeout(() => setStep("paging"), ARMING_MS);
    return () => clearTimeout(timer);
  }, [step, card, reading]);

  return {
    partial,
    folded,
    /** Part of what is covered is not drawn yet. */
    loading,
    long,
    step,
    /** Says whether an approval may go now. If not, it brings the next part that has not been seen into view. */
    allows(): boolean {
      const element = card.current;
      if (!element || isLoading(element) || step === "pausing") return false;
      if (!partial && !isPartial(element, reading)) return true;
      // What is on the screen at a press is not flying past.
      look(element, reading);
      look(element, reading);
      for (const field of clippedIn(element)) field.style.minHeight = `${field.scrollHeight + 2}px`;
      for (const fold of all(element, FOLDS)) fold.click();
      setStep("pausing");
      return false;
    },
  };
}
