import { foldCase, holdsRedaction, type Intervention, isObject, isPolicy, NamedPolicy } from "@handraise/contracts";
import { faultsInCondition, faultsInPolicies } from "./check.ts";
import { plainCommands } from "./plain-commands.ts";
import { questionIn } from "./question.ts";
import { objectionTo } from "./trial.ts";
import { type Call, conditionFor, everChanging, literal, usualCalls } from "./usual-calls.ts";

const MAX_CASES = 10;
/** All cases together must fit in one expression. */
const MAX_CASE_CHARS = 400;
const BUDGET = { per: "1d", count: 20 };

async function verdictsIn(history: AsyncIterable<Intervention>) {
  const [approved, refused]: [Call[], Call[]] = [[], []];
  for await (const each of history) {
    const call = each.operation?.arguments ?? {};
    if (!isObject(call) || isPolicy(each.decision?.by.id)) continue;
    const seenWhole = !each.operation?.partial && !holdsRedaction(call);
    if (objectionTo(each)) refused.push(call);
    else if (each.status === "approved" && seenWhole && questionIn(each).confirms) approved.push(call);
  }
  const commands = new Set(refused.flatMap(({ command }) => (command === undefined ? [] : [literal(command)])));
  return {
    approved: approved.filter(({ command }) => command === undefined || !commands.has(literal(command))),
    refused,
  };
}

// The same text with a variable or a substitution is another command each time.
const isFixed = ({ command }: Call = {}) => typeof command !== "string" || "commands" in plainCommands(command);

function casesOf(approved: Call[], refused: Call[], free: Set<string>) {
  const cases = usualCalls(approved, refused, free)
    .slice(0, 10 * MAX_CASES)
    .map((calls) => ({ example: calls[0], when: conditionFor(calls, free) }))
    .filter(({ example, when }) => when.length <= MAX_CASE_CHARS && isFixed(example))
    .filter(({ when }) => [...faultsInCondition({ when })].length === 0)
    .slice(0, MAX_CASES);
  return {
    when: cases.map(({ when }) => (cases.length > 1 ? `(${when})` : when)).join(" || "),
    names: new Set(cases.flatMap(({ example = {} }) => Object.keys(example))),
  };
}

function effectOf(approved: Call[], refused: Call[]) {
  const pinned = casesOf(approved, refused, new Set());
  if (pinned.when) {
    const notes = ["Only calls that people approved repeatedly, and amounts between theirs."];
    return { effect: { when: pinned.when, then: "approve", budget: BUDGET }, notes };
  }
  // Nothing tells an order's id from a payee, so only the administrator may leave one free.
  const changing = everChanging(approved).filter((name) => name !== "command");
  const { when, names } = casesOf(approved, refused, new Set(changing));
  if (!when) {
    const notes = ["This only asks: no short, plain call was approved repeatedly and never denied or edited."];
    return { effect: { then: "ask" }, notes };
  }
  const free = changing.filter((name) => names.has(name));
  const notes = [
    `This only asks, because ${free.map(literal).join(" and ")} differed every time.`,
    'To approve ANY value there, change "ask" to "approve" and add this line:',
    `budget: { per: ${BUDGET.per}, count: ${BUDGET.count} }`,
  ];
  return { effect: { when, then: "ask" }, notes };
}

/**
 * A policy to start from, made from what people did with an operation, and lines that explain it. It approves only
 * where it can pin every argument, and otherwise asks. There is none for a name that a policy would read as a pattern.
 */
export async function draftPolicy(operation: string, history: AsyncIterable<Intervention>, taken: string[]) {
  const { approved, refused } = await verdictsIn(history);
  const { effect, notes } = effectOf(approved, refused);

  const stem = `usual-${operation.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}`;
  const names = new Set(taken.map(foldCase));
  let name = stem;
  for (let number = 2; names.has(foldCase(name)); number++) name = `${stem}-${number}`;
  const { data: policy } = NamedPolicy.safeParse({ name, operation, ...effect });
  const usable = policy && !operation.includes("*") && [...faultsInPolicies([policy])].length === 0;
  return usable ? { policy, notes } : undefined;
}
