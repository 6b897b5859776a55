import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { decidersOf } from "@handraise/contracts/search";
import { memo } from "react";
import { Outcome, Tags } from "../card/tags.tsx";
import { hasCaller } from "../live/ranking.ts";
import { Ago } from "../text/time.tsx";
import { excerpt } from "../text/visible.ts";
import { KINDS, listed, nameOf } from "../text/words.ts";

/** `gone`: it ended while the page was offline, so how it ended is not known yet. */
export const Row = memo(function Row({ item, gone }: { item: Intervention; gone: boolean }) {
  const open = isOpen(item) && !gone;
  const people = listed(decidersOf(item).map(nameOf));
  return (
    <div className={`row ${open ? item.status : "ended"} ${open && hasCaller(item) ? "caller" : ""}`}>
      <div className="from">
        <bdi>{excerpt(item.agentName)}</bdi>
        <Ago time={item.resolvedAt ?? item.createdAt} />
      </div>
      <div className="question" dir="auto">
        {excerpt(item.question)}
      </div>
      <div className="tags">
        {gone && <span className="tag">No longer open</span>}
        {open && <Tags item={item} />}
        {open && <span className="what">{item.operation ? excerpt(item.operation.name) : KINDS[item.kind]}</span>}
        {!isOpen(item) && <Outcome item={item} />}
        {!isOpen(item) && (
          <span className="what">
            {[people && `by ${people}`, excerpt(item.reason ?? "")].filter(Boolean).join(" · ")}
          </span>
        )}
      </div>
    </div>
  );
});
