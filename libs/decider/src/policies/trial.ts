import { type Intervention, isPolicy, type NamedPolicy } from "@handraise/contracts";
import { entryOf, type PolicyBook } from "./book.ts";
import { FreeArguments } from "./free-arguments.ts";
import { judge } from "./judge.ts";
import { Ledgers } from "./ledgers.ts";
import { questionIn } from "./question.ts";

/** Takes lines, and gives them back sorted. */
interface Sorter extends AsyncIterable<string> {
  add(line: string): void;
}

function inMemory(): Sorter {
  const lines: string[] = [];
  return {
    add: (line) => lines.push(line),
    async *[Symbol.asyncIterator]() {
      yield* lines.sort();
    },
  };
}

type Objection = { was: "denied" | "edited"; by: string } | null;
/** A question that only a budget can settle. Its time comes first, so that these sort by it. */
type Waiting = [createdAt: string, id: string, offers: [policy: string, amount: number][], objection: Objection];

export function objectionTo({ decision, trail = [] }: Intervention): Objection {
  const edit = decision?.patch ? decision : trail.find(({ patch }) => patch);
  if (decision?.action === "deny" && !isPolicy(decision.by.id)) return { was: "denied", by: decision.by.id };
  return edit?.by ? { was: "edited", by: edit.by.id } : null;
}

// It was over before any policy was consulted: its deadline had passed, or its task or room had ended.
const wasNeverOpen = ({ decision, status, createdAt, resolvedAt }: Intervention) =>
  !decision && resolvedAt === createdAt && status !== "approved";

/** What these policies would have made of a history. It may come in any order: budgets see it in the order of asking. */
export async function tryPolicies(
  book: PolicyBook,
  named: NamedPolicy[],
  history: AsyncIterable<Intervention>,
  waiting: Sorter = inMemory(),
) {
  const result = {
    total: 0,
    approve: 0,
    deny: 0,
    ask: 0,
    disagreements: [] as ({ id: string; policy: string } & Objection)[],
  };
  /** Those that a person objected to, and that only a spent budget kept from being approved. */
  const nearMisses: string[] = [];
  const unused = new Set(named.map(({ name }) => name));
  const free = new FreeArguments();
  const settle = (id: string, policy: string | undefined, objection: Objection) => {
    result[policy === undefined ? "ask" : "approve"]++;
    if (policy !== undefined && objection) result.disagreements.push({ id, policy, ...objection });
  };
  for await (const intervention of history) {
    const { id, createdAt, operation } = intervention;
    const covering = wasNeverOpen(intervention) ? [] : book.covering(operation?.name);
    const question = questionIn(intervention);
    const { denial, offers, findings } = judge(covering, question);
    for (const { entry, match } of findings) {
      if (match.is !== "yes") continue;
      unused.delete(entry.name ?? "");
      free.probe(entry, question);
    }
    const objection = objectionTo(intervention);
    result.total++;
    if (denial) result.deny++;
    else if (!offers[0]?.entry.allowance) settle(id, offers[0]?.entry.name, objection);
    else
      waiting.add(JSON.stringify([createdAt, id, offers.map(({ entry, amount }) => [entry.name, amount]), objection]));
  }

  const entries = new Map(named.map((policy) => [policy.name, entryOf(policy)]));
  const ledgers = new Ledgers();
  for await (const line of waiting) {
    const [createdAt, id, amounts, objection] = JSON.parse(line) as Waiting;
    const offers = amounts.flatMap(([name, amount]) => {
      const entry = entries.get(name);
      return entry ? { entry, amount } : [];
    });
    const taken = ledgers.take(offers, id, createdAt);
    if (!taken && objection) nearMisses.push(id);
    settle(id, taken?.entry.name, objection);
  }
  return { result, nearMisses, unused: [...unused], free: free.list() };
}
