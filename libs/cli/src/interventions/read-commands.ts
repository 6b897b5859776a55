import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { runWords } from "@handraise/contracts/words";
import { type HttpClient, route } from "@handraise/sdk/client";
import { type Command, Option } from "commander";
import { type ClientOptions, clientCommand, clientFor, wholeNumber } from "../options.ts";
import { note, pad, printItem, printResult, table, truncate } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { changes } from "./changes.ts";
import { columnsFor, details, statusOf } from "./describe.ts";
import { type Filters, filtered, type SearchOptions, searchable, searchQuery } from "./search-options.ts";

const OPEN = ["open", "pending", "deferred"];
const FINAL = ["final", "approved", "denied", "expired", "orphaned", "cancelled"];

interface ListOptions extends ClientOptions, Filters, SearchOptions {
  status?: string;
  kind?: string;
  limit: number;
  cursor?: string;
}

interface Page {
  interventions: Intervention[];
  next: string | null;
}

export async function readOne(client: HttpClient, id: string): Promise<Intervention> {
  return (await client.call<{ intervention: Intervention }>("GET", route`/v1/interventions/${id}`)).body.intervention;
}

async function list(options: ListOptions): Promise<void> {
  const { agent, task, session, kind, limit, search, since, until } = options;
  const status = options.status ?? (search || since || until ? "all" : "open");
  const client = clientFor(options);
  const filters = {
    status,
    agent,
    task,
    session,
    kind,
    ...searchQuery(options),
    order: OPEN.includes(status) ? "asc" : "desc",
  };
  const interventions: Intervention[] = [];
  let cursor = options.cursor;
  do {
    const query = { ...filters, cursor, limit: limit - interventions.length };
    const { body } = await client.call<Page>("GET", "/v1/interventions", { query });
    interventions.push(...body.interventions);
    cursor = body.next ?? undefined;
  } while (cursor && interventions.length < limit);

  if (options.output === "table" && interventions.length === 0) {
    return note(status === "all" ? "No questions." : `No ${status} questions.`);
  }
  printResult(options, { interventions, next: cursor ?? null }, () => table(interventions, columnsFor(interventions)));
  if (cursor && options.output === "table") note(`These are the first ${limit}. Raise --limit to see more.`);
}

function changeLine(change: Intervention): string {
  const { updatedAt, id, agentName, question, decision, delivery, deliveryError } = change;
  const quiet = isOpen(change) || (delivery === "pending" && !deliveryError);
  const sequel = change.execution ? runWords(change) : delivery === "pending" ? "retrying" : delivery;
  const what = quiet && !change.execution ? statusOf(change) : `${change.status}, ${sequel}`;
  const words = truncate(oneLine(`${agentName}: ${question}`), 200);
  return oneLine([updatedAt, pad(what, 19), id, words, decision ? `(${decision.by.id})` : ""].join("  ").trimEnd());
}

async function watch(options: ClientOptions & Filters): Promise<void> {
  const wanted = ({ agentId, taskId, sessionId }: Intervention) =>
    (options.agent ?? agentId) === agentId &&
    (options.task ?? taskId) === taskId &&
    (options.session ?? sessionId) === sessionId;
  for await (const intervention of changes(clientFor(options))) {
    if (wanted(intervention)) printItem(options, { intervention }, () => changeLine(intervention));
  }
}

export function readCommands(program: Command): void {
  searchable(filtered(clientCommand(program, "list")))
    .description("list open questions, oldest first, or others, latest first")
    .addOption(
      new Option("--status <status>", "which ones (default: open, or all with --search, --since or --until)").choices([
        ...OPEN,
        ...FINAL,
        "all",
      ]),
    )
    .addOption(
      new Option("--kind <kind>", "only this kind").choices(["confirm", "choice", "text_input", "inform", "form"]),
    )
    .option("--limit <n>", "at most this many", wholeNumber(1), 100)
    .option("--cursor <next>", 'go on from the "next" of an earlier list in JSON')
    .action(list);

  clientCommand(program, "show <id>")
    .description("show one question in full")
    .action(async (id: string, options: ClientOptions) => {
      const intervention = await readOne(clientFor(options), id);
      printResult(options, { intervention }, () => details(intervention));
    });

  filtered(clientCommand(program, "watch"))
    .summary("print each change as it happens")
    .description(
      "Print each change as it happens. After an outage it goes on from where it was. Changes to one question " +
        "that come close together may show as only the last.",
    )
    .action(watch);
}
