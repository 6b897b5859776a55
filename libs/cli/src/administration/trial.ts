import type { Intervention, NamedPolicy, PolicyTrial } from "@handraise/contracts";
import { exact } from "@handraise/contracts/visible";
import { PolicyBook, tryPolicies } from "@handraise/decider/policies";
import { type Format, printResult, table } from "../output/index.ts";
import { progressBar } from "../output/progress.ts";
import type { Door } from "./door.ts";
import { SortedLines } from "./sorted-lines.ts";

const EXIT_DISAGREEMENT = 1;
const MAX_NAMED = 20;

/** The history comes in about the order of ending, so the time that it has reached tells how much has been read. */
async function* withProgress(history: AsyncIterable<Intervention>) {
  const bar = progressBar();
  const end = Date.now();
  let start: number | undefined;
  let count = 0;
  try {
    for await (const intervention of history) {
      const at = Date.parse(intervention.updatedAt);
      start ??= at;
      bar.show((at - start) / Math.max(1, end - start), `${++count} questions`);
      yield intervention;
    }
  } finally {
    bar.clear();
  }
}

const warning = (text: string, names: string[]) =>
  names.length === 0
    ? []
    : [`${text}: ${names.slice(0, MAX_NAMED).map(exact).join(", ")}${names.length > MAX_NAMED ? ", …" : "."}`];

/** What approving policies cover that their text does not show. */
function reachOf(named: NamedPolicy[], free: PolicyTrial["free"]): string[] {
  const starts = named.flatMap(({ name, then, commands = [] }) => {
    const text = `${exact(name)} approves commands that start so, whatever options or files follow`;
    return then === "approve" ? warning(text, commands) : [];
  });
  return [...starts, ...free.flatMap((each) => warning(`${exact(each.policy)} approves any value of`, each.arguments))];
}

export async function testPolicies(door: Door, named: NamedPolicy[], since: string, format: Format): Promise<void> {
  const rules = (await door.overview()).policies.filter(({ name }) => !name);
  const waiting = new SortedLines();
  const { result, nearMisses, unused, free } = await tryPolicies(
    new PolicyBook([...rules, ...named]),
    named,
    withProgress(door.history(since)),
    waiting,
  ).finally(() => waiting.discard());
  const { total, approve, deny, ask, disagreements } = result;
  if (disagreements.length > 0) process.exitCode = EXIT_DISAGREEMENT;
  printResult(format, { ...result, disagreements: disagreements.map(({ id, policy }) => ({ id, policy })) }, () => {
    const reach = reachOf(named, free);
    const nothing = `No question has ended in this namespace since ${since}, so there is nothing to try.`;
    if (total === 0) return [nothing, ...reach].join("\n");
    const summary = [
      `${approve + deny} of ${total} questions would not have been asked: ${approve} approved and ${deny} denied. ${ask} would have gone to a person.`,
      ...warning("These policies matched nothing", unused),
      ...warning("A person denied or edited these, and only a spent budget kept them from being approved", nearMisses),
      ...reach,
    ].join("\n");
    if (disagreements.length === 0) return `${summary}\nNo person denied or edited any that it would have approved.`;
    const list = table(disagreements, [
      { title: "id", value: ({ id }) => id },
      { title: "policy", value: ({ policy }) => policy },
      { title: "was", value: ({ was }) => was },
      { title: "by", value: ({ by }) => by },
    ]);
    return `${summary}\nIt would have approved ${disagreements.length} that a person denied or edited:\n\n${list}`;
  });
}
