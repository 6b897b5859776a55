import type { Intervention } from "@handraise/contracts";
import { matcher } from "@handraise/contracts/search";
import { useEffect, useMemo, useState } from "react";
import { Card } from "../card/card.tsx";
import { address, get } from "../live/api.ts";
import type { Page } from "../live/feed.ts";
import type { Queue } from "../live/queue.ts";
import { byLatestEnding, isStale } from "../live/ranking.ts";
import type { Who } from "../live/say.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Empty } from "../shell/empty.tsx";
import { Icon } from "../shell/icon.tsx";
import { count } from "../text/visible.ts";
import { OUTCOMES } from "../text/words.ts";
import { Filters, Pick } from "./filters.tsx";
import { List } from "./list.tsx";
import { Panes, useSelection } from "./panes.tsx";

const FIRST_PAGE = 200;
/** A page can be empty and still have a next one. After this many, it is for the person to go on. */
const SPARE_PAGES = 5;

const TYPING_MS = 250;
const MAX_SEARCH_CHARS = 500;

const FORMATS = { csv: "CSV", jsonl: "JSON lines" };

async function latest(namespace: string, status: string, q: string, wanted: number): Promise<Page> {
  const all: Page = { interventions: [], next: "" };
  for (let pages = wanted / FIRST_PAGE + SPARE_PAGES; pages > 0; pages--) {
    const limit = wanted - all.interventions.length;
    if (all.next === null || limit <= 0) break;
    const page = await get<Page>("v1/interventions", { namespace, status, q, order: "desc", limit, cursor: all.next });
    all.interventions.push(...page.interventions);
    all.next = page.next;
  }
  return all;
}

export function HistoryView({ queue, who }: { queue: Queue; who: Who }) {
  const { namespace, state } = queue;
  const { id, select, narrow } = useSelection();
  const [search, setSearch] = useState("");
  const [words, setWords] = useState("");
  useEffect(() => {
    const typing = setTimeout(() => setWords(search.trim().slice(0, MAX_SEARCH_CHARS)), TYPING_MS);
    return () => clearTimeout(typing);
  }, [search]);
  const [status, setStatus] = useState("");
  const [wanted, setWanted] = useState(FIRST_PAGE);
  const { value: stored, error } = useFetched(
    () => latest(namespace, status || "final", words, wanted).then((page) => ({ ...page, words })),
    [namespace, status],
    `${wanted} ${state.generation} ${words}`,
  );

  // biome-ignore lint/correctness/useExhaustiveDependencies: `state` stands for what the queue has seen end
  const all = useMemo(() => {
    if (!stored) return [];
    const byId = new Map<string, Intervention>();
    for (const item of [...stored.interventions, ...queue.ended.values()]) {
      const known = byId.get(item.id);
      if ((!status || item.status === status) && !(known && isStale(item, known))) byId.set(item.id, item);
    }
    return [...byId.values()].sort(byLatestEnding);
  }, [stored, status, queue, state]);
  const items = useMemo(() => all.filter(matcher(search)), [all, search]);

  const scope = `${stored?.next ? "the latest " : ""}${count(all.length)}`;
  const found = `${count(items.length)} found${stored?.next ? " so far" : ""}`;
  const summary = stored?.words !== words ? "Searching…" : search ? found : `Showing ${scope}`;
  const list = (
    <>
      <Filters search={search} onSearch={setSearch} onDone={() => items[0] && select(items[0].id, "open")}>
        <Pick label="Outcome" value={status} options={Object.entries(OUTCOMES)} onPick={setStatus} />
        {Object.entries(FORMATS).map(([format, name]) => (
          <a
            key={format}
            href={address("v1/export", { namespace, format, status, q: words })}
            download
            aria-label={`Export as ${name}`}
          >
            <Icon name="download" />
            {name}
          </a>
        ))}
      </Filters>
      <List
        queue={queue}
        label="History"
        items={items}
        filter={`${status} ${search}`}
        selected={id}
        onSelect={select}
        summary={error?.message ?? (stored ? summary : "Loading…")}
        ahead="newer"
        empty={stored && <Empty title={search || status ? "Nothing matches" : "Nothing has ended yet"} />}
      />
      {stored?.next && (
        <button type="button" className="more" onClick={() => setWanted(wanted * 3)}>
          {words ? "Search older ones" : "Load older ones"}
        </button>
      )}
    </>
  );
  const card = id ? (
    <Card key={id} queue={queue} id={id} who={who} />
  ) : (
    !narrow && (
      <Empty icon="clock" title="History">
        Pick a question to see who decided it, when and why.
      </Empty>
    )
  );
  return <Panes list={list} card={card} open={id !== undefined} />;
}
