import type { Intervention } from "@handraise/contracts";
import { isFor } from "@handraise/decider/say";
import { useMemo, useState } from "react";
import { serverNow } from "../live/api.ts";
import type { Operator } from "../shell/sign-in.tsx";

/** Narrows the queue to what this person can approve. The switch appears only where it would leave something out. */
export function useForMe(open: Intervention[], { person, groups }: Pick<Operator, "person" | "groups">) {
  const [on, setOn] = useState<boolean>();
  const mine = useMemo(() => {
    const at = new Date(serverNow()).toISOString();
    const me = { role: "operator", person, groups } as const;
    // The page's clock may be a little behind an escalation.
    return open.filter((item) => isFor(item, me, (item.escalatedAt ?? "") > at ? item.updatedAt : at));
  }, [open, person, groups]);
  const toggle = (on !== undefined || mine.length < open.length) && (
    <button type="button" className="for-me" aria-pressed={on === true} onClick={() => setOn(!on)}>
      For me
    </button>
  );
  return { on, items: on ? mine : open, toggle };
}
