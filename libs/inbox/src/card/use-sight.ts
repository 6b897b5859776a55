import { type RefObject, useEffect, useState } from "react";
import { ARMING_MS } from "./use-decision.ts";

/** What an approval covers carries this attribute. */
const COVERED = "[data-covered]";

const coveredIn = (card: HTMLElement | null) => [...(card?.querySelectorAll(COVERED) ?? [])];

/** Whoever asks chooses what a diff compares with, so a line that it calls unchanged is approved like any other. */
const isFolded = (card: HTMLElement | null) => Boolean(card?.querySelector(`${COVERED} [data-folded]`));
const isLoading = (card: HTMLElement | null) => Boolean(card?.querySelector(`${COVERED} [aria-busy]`));

function isOutOfSight(card: HTMLElement | null): boolean {
  if (!card) return false;
  if (isFolded(card)) return true;
  const frame = card.getBoundingClientRect();
  const [top, bottom] = [Math.max(frame.top, 0), Math.min(frame.bottom, innerHeight)];
  return coveredIn(card).some((part) => {
    const box = part.getBoundingClientRect();
    const scrolls = [...part.querySelectorAll("textarea")].some((field) => field.scrollHeight > field.clientHeight + 2);
    return scrolls || box.top < top - 1 || box.bottom > bottom + 1;
  });
}

export type Sight = ReturnType<typeof useSight>;

/** Whether all that an approval covers is on the screen, and the second step that approving takes while it is not. */
export function useSight(card: RefObject<HTMLElement | null>) {
  const [partial, setPartial] = useState(false);
  const [folded, setFolded] = useState(false);
  const [loading, setLoading] = useState(false);
  const [step, setStep] = useState<"first" | "pausing" | "second">("first");

  useEffect(() => {
    const element = card.current;
    if (!element) return;
    const measure = () => {
      setPartial(isOutOfSight(element));
      setFolded(isFolded(element));
      setLoading(isLoading(element));
    };
    const marks = new MutationObserver(measure);
    marks.observe(element, { subtree: true, childList: true, attributeFilter: ["data-covered", "data-folded"] });
    const sizes = new ResizeObserver(measure);
    for (const each of [element, ...element.children]) sizes.observe(each);
    element.addEventListener("scroll", measure, { passive: true });
    return () => {
      sizes.disconnect();
      marks.disconnect();
      element.removeEventListener("scroll", measure);
    };
  }, [card]);

  useEffect(() => {
    if (step !== "pausing") return;
    // Only now is it known how much room the notice leaves, and a long picture finds its height as it is drawn.
    const last = coveredIn(card.current).at(-1);
    const sizes = new ResizeObserver(() => last?.scrollIntoView({ block: "end" }));
    if (last) sizes.observe(last);
    const timer = setTimeout(() => setStep("second"), ARMING_MS);
    return () => {
      sizes.disconnect();
      clearTimeout(timer);
    };
  }, [step, card]);

  return {
    partial,
    folded,
    /** Part of what is covered is not drawn yet. */
    loading,
    step,
    /** Says whether an approval may go now. If not, this was its first step, which brings the end into view. */
    allows(): boolean {
      if (isLoading(card.current)) return false;
      if (step !== "first" || !isOutOfSight(card.current)) return step !== "pausing";
      setStep("pausing");
      return false;
    },
  };
}
