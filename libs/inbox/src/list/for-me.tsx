import type { Intervention } from "@handraise/contracts";
import { useMemo, useState } from "react";
import { awaits, type Who } from "../live/say.ts";

/** Narrows the queue to what this person can approve. The switch appears only where it would leave something out. */
export function useForMe(open: Intervention[], { person, groups }: Who) {
  const [on, setOn] = useState<boolean>();
  const mine = useMemo(() => open.filter((item) => awaits(item, { person, groups })), [open, person, groups]);
  const own = useMemo(() => new Set(mine), [mine]);
  const toggle = (on !== undefined || mine.length < open.length) && (
    <button type="button" className="for-me" aria-pressed={on === true} onClick={() => setOn(!on)}>
      For me
    </button>
  );
  return { on, isMine: (item: Intervention) => own.has(item), items: on ? mine : open, toggle };
}
