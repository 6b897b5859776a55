import { foldCase, type Intervention, isObject, isPolicy, NamedPolicy } from "@handraise/contracts";
import { faultsInCondition, faultsInPolicies } from "./check.ts";
import { objectionTo } from "./trial.ts";

const MAX_COMMANDS = 10;
const MAX_COMMAND_CHARS = 80;
const MAX_AMOUNTS = 20;
const DAILY_COUNT = 20;
/** A name that CEL can take after a dot, and that does not sound like an id. */
const AMOUNT = /^(?!.*(?:^id|_id|Id|ID)$)[a-zA-Z_]\w{0,40}$/;

type Call = Record<string, unknown>;

/** The short, plain commands that were approved most, and that start none that anybody objected to. */
function usualCommands(approved: Call[], refused: Call[]): string[] {
  const counts = new Map<string, number>();
  for (const { command } of approved) {
    if (typeof command === "string" && command.length <= MAX_COMMAND_CHARS)
      counts.set(command, (counts.get(command) ?? 0) + 1);
  }
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, 10 * MAX_COMMANDS)
    .map(([command]) => command)
    .filter((start) => [...faultsInCondition({ commands: [start] })].length === 0)
    .filter((start) => !refused.some(({ command }) => typeof command === "string" && command.includes(start)))
    .slice(0, MAX_COMMANDS);
}

/** The range of an amount in which every call was approved, from the least that was. */
function usualAmount(approved: Call[], refused: Call[]): string | undefined {
  for (const name of Object.keys(approved[0] ?? {})
    .filter((key) => AMOUNT.test(key))
    .slice(0, MAX_AMOUNTS)) {
    const amounts = (calls: Call[]) =>
      calls
        .map((call) => call[name])
        .filter((each) => typeof each === "number")
        .sort((a, b) => a - b);
    const [taken, [firstRefused = Infinity]] = [amounts(approved), amounts(refused)];
    const most = taken.findLast((amount) => amount < firstRefused);
    if (taken.length < approved.length || most === undefined) continue;
    return `arguments.${name} >= ${Math.min(0, taken[0] ?? 0)} && arguments.${name} <= ${most}`;
  }
  return undefined;
}

/**
 * A policy to start from, made from what people did with an operation. It approves only where the history shows a
 * limit to keep to, and otherwise asks. There is none for a name that a policy would read as a pattern.
 */
export async function draftPolicy(operation: string, history: AsyncIterable<Intervention>, taken: string[]) {
  const [approved, refused]: [Call[], Call[]] = [[], []];
  for await (const each of history) {
    const call = each.operation?.arguments;
    if (!isObject(call) || isPolicy(each.decision?.by.id)) continue;
    if (objectionTo(each)) refused.push(call);
    else if (each.status === "approved") approved.push(call);
  }
  const isShell = approved.some(({ command }) => typeof command === "string");
  const commands = usualCommands(approved, refused);
  const when = isShell ? undefined : usualAmount(approved, refused);
  const condition = commands.length > 0 ? { commands } : when && { when };

  const stem = `usual-${operation.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}`;
  const names = new Set(taken.map(foldCase));
  let name = stem;
  for (let number = 2; names.has(foldCase(name)); number++) name = `${stem}-${number}`;
  const effect = condition
    ? { ...condition, then: "approve", budget: { per: "1d", count: DAILY_COUNT } }
    : { then: "ask" };
  const { data } = NamedPolicy.safeParse({ name, operation, ...effect });
  return data && !operation.includes("*") && [...faultsInPolicies([data])].length === 0 ? data : undefined;
}
