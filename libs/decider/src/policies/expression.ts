import { holdsRedaction, isObject } from "@handraise/contracts";
import { type ASTNode, Environment } from "@marcbachmann/cel-js";
import { LRUCache } from "lru-cache";
import { RE2JS } from "re2js";

/**
 * Steps and not time, so that a history is judged as the service would judge it, on any machine.
 * @limit Policies: Steps of an expression, about one for each operand, list item and 64 characters. More goes to a
 * person.
 */
const MAX_STEPS = 10_000;
const CHARS_PER_STEP = 64;
const MAX_PATTERN_CHARS = 1000;
/** Functions whose work grows faster than their arguments, or is large for any. */
const WEIGHTS = new Map([
  ...["duration", "join", "lastIndexOf"].map((name) => [name, 2000] as const),
  ...["contains", "indexOf", "split"].map((name) => [name, 10] as const),
]);
const ZONED_WEIGHT = 100;
const BINDERS = new Set(["all", "exists", "exists_one", "map", "filter", "bind"]);
const STRICT: Record<string, string> = { "==": "_same", "!=": "!_same", in: "_among" };

export interface Variables {
  arguments: unknown;
  operation: string;
  agent: string;
  task: string;
  session: string;
  now: Date;
}

/** With `sawHidden`, the value was worked out from text that is not what the agent holds. */
export type Evaluated = { value: unknown; sawHidden: boolean } | { fault: string };

let meter = { steps: 0, sawHidden: false };
const TOO_COSTLY = new Error("it costs too much for these arguments");

function charge(steps: number): void {
  meter.steps += steps;
  if (meter.steps > MAX_STEPS) throw TOO_COSTLY;
}

function weigh(value: unknown, weight: number): void {
  const text = typeof value === "string" || value instanceof Uint8Array;
  charge(weight * (1 + (text ? Math.floor(value.length / CHARS_PER_STEP) : 0)));
  if (typeof value === "string") meter.sawHidden ||= holdsRedaction(value);
  else if (Array.isArray(value) || value instanceof Map) for (const part of value) weigh(part, weight);
  else if (isObject(value) && value.constructor === Object) weigh(Object.entries(value), weight);
}

const isNumber = (value: unknown) => typeof value === "number" || typeof value === "bigint";

function kindOf(value: unknown): string {
  if (isNumber(value)) return "number";
  if (value === null) return "null";
  return Array.isArray(value) ? "list" : typeof value === "object" ? "map" : typeof value;
}

// In CEL `env != "production"` holds for the list ["production"], which the tool may well take for that text.
function comparable(left: unknown, right: unknown): void {
  if (kindOf(left) !== kindOf(right)) throw new Error(`it compares a ${kindOf(left)} with a ${kindOf(right)}`);
}

const patterns = new LRUCache<string, RE2JS>({ max: 500, memoMethod: (pattern) => RE2JS.compile(pattern) });

// The library's own `matches` backtracks. RE2 is what CEL specifies, and takes linear time.
function matches(text: string, pattern: string): boolean {
  const compiled = patterns.memo(pattern);
  charge((text.length * compiled.programSize()) / CHARS_PER_STEP);
  return compiled.matcher(text).find();
}

function environments() {
  const written = new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 64 } })
    .registerVariable("arguments", "dyn")
    .registerVariable("now", "google.protobuf.Timestamp");
  for (const name of ["operation", "agent", "task", "session"]) written.registerVariable(name, "string");
  // JSON has one kind of number, so `arguments.quantity * 100` must not fail for mixing two.
  const arithmetic: Record<string, (a: number, b: number) => number> = {
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => a / b,
    "%": (a, b) => a % b,
  };
  for (const [sign, work] of Object.entries(arithmetic)) {
    const mixed = (a: number | bigint, b: number | bigint) => work(Number(a), Number(b));
    written.registerOperator(`double ${sign} int: double`, mixed).registerOperator(`int ${sign} double: double`, mixed);
  }
  const plain = new Environment({ unlistedVariablesAreDyn: true });
  const [equal, within] = [plain.parse("a == b"), plain.parse("a in b")];
  const run = written
    .clone({ limits: { maxDepth: 1000 } })
    .registerFunction("_weigh(dyn, int): dyn", (value: unknown, weight: bigint) => {
      weigh(value, Number(weight));
      if (Number.isNaN(value)) throw new Error("it gives no number");
      return value;
    })
    .registerFunction("_matches(string, string): bool", matches)
    // The library says no for a text or a list, and arguments that were never parsed would pass `!has(…)`.
    .registerFunction("_has(dyn, string): bool", (holder: unknown, key: string) => {
      if (kindOf(holder) !== "map") throw new Error(`it looks for "${key}" in a ${kindOf(holder)}`);
      return holder instanceof Map ? holder.has(key) : Object.hasOwn(holder as object, key);
    })
    .registerFunction("_same(dyn, dyn): bool", (a: unknown, b: unknown) => {
      comparable(a, b);
      return typeof a === "string" ? a === b : equal({ a, b });
    })
    .registerFunction("_among(dyn, dyn): bool", (a: unknown, b: unknown) => {
      if (Array.isArray(b)) for (const each of b) comparable(a, each);
      return within({ a, b });
    });
  return { written, run };
}

let made: ReturnType<typeof environments> | undefined;

const weighed = (node: ASTNode, weight = 1) => `_weigh(${metered(node)}, ${node.op === "value" ? 1 : weight})`;
const isNull = (node: ASTNode) => node.op === "value" && node.args === null;

function meteredCall(name: string, given: ASTNode[]): string {
  const weight = WEIGHTS.get(name) ?? 1;
  const each = given.map((node, index) => {
    if (index === 0 && BINDERS.has(name)) return metered(node);
    return name.startsWith("get") ? `_weigh(${metered(node)}, ${ZONED_WEIGHT})` : weighed(node, weight);
  });
  return `${name}(${each.join(", ")})`;
}

function checkedPattern([pattern]: ASTNode[]): string {
  // Compiling is the costly part, so the pattern cannot be the agent's.
  if (pattern?.op !== "value" || typeof pattern.args !== "string" || pattern.args.length > MAX_PATTERN_CHARS) {
    throw new Error(`matches takes a pattern in quotes, of at most ${MAX_PATTERN_CHARS} characters`);
  }
  patterns.memo(pattern.args);
  return metered(pattern);
}

/** The same expression, with each operand passing the meter before anything works on it. */
function metered(node: ASTNode): string {
  switch (node.op) {
    case "value":
      return `(${node.input.slice(node.start, node.end)})`;
    case "id":
      return node.args;
    case ".":
    case ".?":
      return `${metered(node.args[0])}${node.op}${node.args[1]}`;
    case "[]":
    case "[?]":
      return `${metered(node.args[0])}${node.op.slice(0, -1)}${weighed(node.args[1])}]`;
    case "call": {
      const [name, [field]] = node.args;
      if (name !== "has") return meteredCall(...node.args);
      if (field?.op !== ".") throw new Error("has takes a field, as in has(arguments.force)");
      return `_has(${metered(field.args[0])}, "${field.args[1]}")`;
    }
    case "rcall": {
      const [name, receiver, given] = node.args;
      if (name === "matches") return `_matches(${weighed(receiver)}, ${checkedPattern(given)})`;
      return `${name === "bind" ? metered(receiver) : weighed(receiver)}.${meteredCall(name, given)}`;
    }
    case "list":
      return `[${node.args.map((each) => weighed(each)).join(", ")}]`;
    case "map":
      return `{${node.args.map(([key, value]) => `${weighed(key)}: ${weighed(value)}`).join(", ")}}`;
    case "?:":
      return `(${weighed(node.args[0])} ? ${weighed(node.args[1])} : ${weighed(node.args[2])})`;
    case "!_":
    case "-_":
      return `(${node.op[0]}${weighed(node.args)})`;
    default: {
      const [left, right] = node.args.map((each) => weighed(each));
      const strict = node.args.some(isNull) ? undefined : STRICT[node.op];
      return strict ? `(${strict}(${left}, ${right}))` : `(${left} ${node.op} ${right})`;
    }
  }
}

const firstLine = (error: unknown) =>
  String((error as Error).message)
    .split("\n", 1)[0]
    ?.slice(0, 200) ?? "";

function compile(source: string) {
  made ??= environments();
  const parsed = made.written.parse(source);
  const text = weighed(parsed.ast);
  const { error, type } = parsed.check();
  if (error) throw error;
  const run = made.run.parse(text);
  const { error: unusable } = run.check();
  if (unusable) throw unusable;
  return { type, run };
}

const compiled = new LRUCache<string, ReturnType<typeof compile>>({ max: 20_000, memoMethod: compile });

/** Why this can never give a value of that kind, if that is so. */
export function faultInExpression(source: string, gives: "true or false" | "a number"): string | undefined {
  try {
    const { type = "dyn" } = compiled.memo(source);
    const fits = gives === "a number" ? ["dyn", "int", "double"] : ["dyn", "bool"];
    return fits.includes(type) ? undefined : `it must give ${gives}, and gives a ${type}`;
  } catch (error) {
    return firstLine(error);
  }
}

/** JSON as the evaluator takes it. It would tell an object's type by a key named `constructor`. */
export function celValue(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(celValue);
  return isObject(json) ? new Map(Object.entries(json).map(([key, value]) => [key, celValue(value)])) : json;
}

export function evaluate(source: string, variables: Variables): Evaluated {
  meter = { steps: 0, sawHidden: false };
  // `exists` goes on past a failure, and a stack for each would cost far more than its step.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const value = compiled.memo(source).run(variables);
    return { value, sawHidden: meter.sawHidden };
  } catch (error) {
    const fault = firstLine(meter.steps > MAX_STEPS ? TOO_COSTLY : error);
    return {
      fault: /no (?:such|matching) overload/.test(fault)
        ? `a value in ${source.slice(0, 80)} has the wrong type (${fault})`
        : fault,
    };
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
