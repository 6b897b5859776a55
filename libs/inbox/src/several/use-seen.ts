import { type RefObject, useEffect, useState } from "react";
import { LOOK_MS, Reading, viewOf } from "../card/reading.ts";

/** Which of the rows in a scrolling frame, each marked with `data-row`, have been wholly on the screen. */
export function useSeen(frame: RefObject<HTMLElement | null>) {
  const [seen, setSeen] = useState<ReadonlySet<number>>(new Set());
  const [reading] = useState(() => new Reading());

  useEffect(() => {
    const timer = setInterval(() => {
      if (!frame.current) return;
      const view = viewOf(frame.current);
      const whole: number[] = [];
      for (const row of frame.current.querySelectorAll<HTMLElement>("[data-row]")) {
        const box = row.getBoundingClientRect();
        const fits = box.height > 0 && box.left >= 0 && box.right <= innerWidth;
        if (fits && reading.look(row, view)) whole.push(Number(row.dataset.row));
      }
      setSeen((last) => (whole.every((index) => last.has(index)) ? last : new Set([...last, ...whole])));
    }, LOOK_MS);
    return () => clearInterval(timer);
  }, [frame, reading]);

  const reveal = (index: number) => {
    const row = frame.current?.querySelector(`[data-row="${index}"]`);
    if (frame.current && row) reading.reveal(frame.current, row);
  };
  return { seen, reveal };
}
