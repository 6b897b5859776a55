import { isObject } from "@handraise/contracts";

export type Call = Record<string, unknown>;

/** Once is no habit. */
const MIN_APPROVALS = 2;
/** Between two ids or accounts that were approved lie those of strangers. */
const IDENTIFIER = /(?:^|_)(?:id|pid|uid|no|number|code|port|account|user|customer|order|phone|to|from)$/;
const AFTER_A_DOT = /^(?!(?:in|true|false|null)$)[a-zA-Z_]\w*$/;

const isAmount = (name: string, value: unknown) =>
  typeof value === "number" && !IDENTIFIER.test(name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase());

/** A value as CEL, on one line and with nothing invisible. Equal values give equal text. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (isObject(value)) {
    const names = Object.keys(value).sort();
    return `{${names.map((name) => `${literal(name)}: ${literal(value[name])}`).join(", ")}}`;
  }
  return JSON.stringify(value).replace(
    /(?! )[\p{C}\p{Z}]/gu,
    (unseen) => `\\U${unseen.codePointAt(0)?.toString(16).padStart(8, "0")}`,
  );
}

function grouped(calls: Call[], free: Set<string>): Map<string, Call[]> {
  const groups = new Map<string, Call[]>();
  for (const call of calls) {
    const parts = Object.keys(call)
      .sort()
      .map((name) => (free.has(name) || isAmount(name, call[name]) ? [name] : [name, call[name]]));
    const key = literal(parts);
    const group = groups.get(key) ?? [];
    group.push(call);
    groups.set(key, group);
  }
  return groups;
}

function rangeOf(calls: Call[], name: string) {
  const amounts = calls.map((call) => Number(call[name])).sort((a, b) => a - b);
  return { name, least: amounts[0] ?? 0, most: amounts.at(-1) ?? 0 };
}

const rangesOf = (calls: Call[], free: Set<string>) =>
  Object.entries(calls[0] ?? {})
    .filter(([name, value]) => !free.has(name) && isAmount(name, value))
    .map(([name]) => rangeOf(calls, name));

/** Those of some like calls whose ranges hold none that was refused. */
function belowRefusals(approved: Call[], refused: Call[], free: Set<string>): Call[] {
  const ranges = rangesOf(approved, free);
  const inside = refused.filter((call) =>
    ranges.every(({ name, least, most }) => Number(call[name]) >= least && Number(call[name]) <= most),
  );
  if (inside.length === 0) return approved;
  const varying = ranges.find(({ least, most }) => least < most);
  if (!varying) return [];
  const { name, least } = rangeOf(inside, varying.name);
  return approved.filter((call) => Number(call[name]) < least);
}

/** The calls that were approved repeatedly and differ only in their amounts and in `free`, the most usual first. */
export function usualCalls(approved: Call[], refused: Call[], free: Set<string>): Call[][] {
  const objections = grouped(refused, free);
  return [...grouped(approved, free)]
    .map(([key, calls]) => belowRefusals(calls, objections.get(key) ?? [], free))
    .filter((calls) => calls.length >= MIN_APPROVALS)
    .sort((a, b) => b.length - a.length);
}

/** CEL that holds for these like calls and for amounts between theirs, and for no other argument or value. */
export function conditionFor(calls: Call[], free: Set<string>): string {
  const entries = Object.entries(calls[0] ?? {});
  const tests = entries.map(([name, value]) => {
    if (free.has(name)) return `${literal(name)} in arguments`;
    const argument = AFTER_A_DOT.test(name) ? `arguments.${name}` : `arguments[${literal(name)}]`;
    const range = isAmount(name, value) ? rangeOf(calls, name) : undefined;
    if (!range || range.least === range.most) return `${argument} == ${literal(value)}`;
    return `${argument} >= ${range.least} && ${argument} <= ${range.most}`;
  });
  return [...tests, `size(arguments) == ${entries.length}`].join(" && ");
}

/** The arguments, other than amounts, that never had the same value twice. */
export function everChanging(calls: Call[]): string[] {
  const [seen, names, repeated] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const [name, value] of calls.flatMap((call) => Object.entries(call))) {
    const key = literal([name, value]);
    if (seen.has(key) || isAmount(name, value)) repeated.add(name);
    seen.add(key);
    names.add(name);
  }
  return [...names].filter((name) => !repeated.has(name));
}
