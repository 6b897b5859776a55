import type { Intervention } from "@handraise/contracts";
import { matcher } from "@handraise/contracts/search";
import { useLayoutEffect, useMemo, useRef, useState } from "react";
import { Card } from "../card/card.tsx";
import { Receipt } from "../card/receipt.tsx";
import type { Queue } from "../live/queue.ts";
import { hasCaller } from "../live/ranking.ts";
import type { Who } from "../live/say.ts";
import { Empty } from "../shell/empty.tsx";
import { onDemand } from "../shell/on-demand.tsx";
import { usePlace } from "../shell/place.ts";
import { count } from "../text/visible.ts";
import { KINDS, PRIORITIES } from "../text/words.ts";
import { AllClear } from "./all-clear.tsx";
import { Filters, Pick } from "./filters.tsx";
import { useForMe } from "./for-me.tsx";
import { areAlike, likenessOf } from "./likeness.ts";
import { List } from "./list.tsx";
import { OpenSeveral } from "./open-several.tsx";
import { Panes, useSelection } from "./panes.tsx";

const Several = onDemand(async () => (await import("../several/several.tsx")).Several, "main");

const NO_FILTER = { search: "", priority: "", kind: "", agent: "" };
/** Beyond this many, an agent is found by searching. */
const AGENTS_OFFERED = 100;

function narrowed(open: Intervention[], { search, priority, kind, agent }: typeof NO_FILTER): Intervention[] {
  const matches = matcher(search);
  return open.filter(
    (item) =>
      (!priority || item.priority === priority || (priority === "caller" && hasCaller(item))) &&
      (!kind || item.kind === kind) &&
      (!agent || item.agentId === agent) &&
      matches(item),
  );
}

function agentsIn(open: Intervention[], picked: string): [string, string][] {
  const agents = new Map<string, string>(picked ? [[picked, picked]] : []);
  for (const { agentId, agentName } of open) {
    if (agents.size < AGENTS_OFFERED || agentId === picked) agents.set(agentId, agentName);
  }
  return [...agents].sort(([, a], [, b]) => a.localeCompare(b));
}

export function QueueView({ queue, who }: { queue: Queue; who: Who }) {
  const { open, generation } = queue.state;
  const { view } = usePlace();
  const { id, select, narrow } = useSelection();
  const [filter, setFilter] = useState(NO_FILTER);
  const [receipt, setReceipt] = useState<Intervention>();
  const { isMine, ...forMe } = useForMe(open, who);
  const items = useMemo(() => narrowed(forMe.items, filter), [forMe.items, filter]);
  const agents = useMemo(() => agentsIn(open, filter.agent), [open, filter.agent]);
  const change = (part: Partial<typeof filter>) => setFilter({ ...filter, ...part });

  // What this person has put off or approved stays open, but is not offered to them again.
  // The list may be a batch behind, so the queue is asked.
  const needsMe = (listed: Intervention) => {
    const { status, review } = queue.get(listed.id) ?? listed;
    return status === "pending" && !review?.approvals.some(({ by }) => by.id === who.person.id);
  };
  const visited = useRef(new Set<string>());
  const next = () => {
    const others = items.filter((item) => item.id !== id && needsMe(item));
    const isNew = (item: Intervention) => !visited.current.has(item.id);
    return others.find((item) => isNew(item) && isMine(item)) ?? others.find(isMine) ?? others.find(isNew) ?? others[0];
  };

  // The card that the page, and not the person, last chose.
  const [offered, setOffered] = useState<string>();
  const offer = (item: Intervention | undefined) => {
    setOffered(item?.id);
    select(item?.id);
  };
  const started = useRef(false);
  useLayoutEffect(() => {
    const first = !id && !narrow && next();
    if (id) visited.current.add(id);
    else if (first && started.current) offer(first);
    else if (first) select(first.id);
    started.current = generation > 0;
  });

  const choose = (chosen: string | undefined, how: "open" | "step") => {
    setOffered(undefined);
    select(chosen, how);
  };
  const filtered = forMe.on || Object.values(filter).some(Boolean);
  const allClear = <AllClear namespace={queue.namespace} />;

  const shown = id === undefined ? undefined : queue.get(id);
  const couldJoin = (item: Intervention) => item.status === "pending" && isMine(item);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a step to a like question must not go through the list again
  const alike = useMemo(
    () => (shown ? items.filter((item) => areAlike(shown, item) && couldJoin(item)).length : 0),
    [items, shown && likenessOf(shown)],
  );
  const several = alike > 1 && <OpenSeveral amount={alike} />;
  if (view === "several" && id) return <Several key={id} {...{ queue, id, who }} waiting={items.filter(needsMe)} />;

  const list = (
    <>
      <Filters
        search={filter.search}
        onSearch={(search) => change({ search })}
        onDone={() => items[0] && choose(items[0].id, "open")}
      >
        <Pick
          label="Priority"
          value={filter.priority}
          options={[["caller", "Caller on the line"], ...Object.entries(PRIORITIES)]}
          onPick={(priority) => change({ priority })}
        />
        <Pick label="Kind" value={filter.kind} options={Object.entries(KINDS)} onPick={(kind) => change({ kind })} />
        <Pick label="Agent" value={filter.agent} options={agents} onPick={(agent) => change({ agent })} />
        {forMe.toggle}
      </Filters>
      <List
        queue={queue}
        label="Open questions"
        items={items}
        filter={JSON.stringify([filter, forMe.on])}
        selected={id}
        onSelect={choose}
        summary={
          <>
            {generation ? `${filtered ? `${count(items.length)} of ` : ""}${count(open.length)} open` : "Loading…"}
            {!narrow && several}
          </>
        }
        ahead="more urgent"
        empty={generation > 0 && (filtered ? <Empty title="Nothing matches" /> : narrow && allClear)}
      />
    </>
  );

  const card = id ? (
    <Card
      key={id}
      queue={queue}
      id={id}
      who={who}
      offered={id === offered}
      onNext={() => offer(next())}
      onDecided={(item) => {
        setReceipt(item);
        offer(next());
      }}
    />
  ) : (
    generation > 0 && !narrow && (filtered ? <Empty title="Nothing else matches" /> : allClear)
  );
  return (
    <>
      <Panes
        list={list}
        card={
          <>
            {narrow && several}
            {card}
          </>
        }
        open={id !== undefined}
      />
      <Receipt queue={queue} decided={receipt} onOpen={(decided) => choose(decided, "open")} />
    </>
  );
}
