import { isObject } from "@handraise/contracts";
import { pointedAt } from "@handraise/contracts/pointer";

/**
 * A schema is compiled and run on the thread that serves every agent, so its size is bounded before any of that.
 * @limit Asking: Parts of `constraints`, with each `$ref` written out
 */
const MAX_PARTS = 500;
/** @limit Asking: Steps in the patterns of `constraints`, of which `.{1,1000}` takes about 2,000 */
const MAX_PATTERN_STEPS = 10_000;
/** What one more pattern costs to set up, and a Unicode class to build, in steps. */
const PATTERN_STEPS = 100;
const CLASS_STEPS = 200;

const TOKEN = /\\[pP]|\\.|\[(?:\\.|[^\]\\])*\]|\{(\d+)(?:,(\d*))?\}|./gs;
/** Their values are data, and no schemas. */
const DATA = new Set(["enum", "const", "default", "examples"]);

/** About how many instructions RE2 makes of a pattern: it writes out each counted repetition. */
function stepsOf(pattern: string): number {
  const outer: number[] = [];
  let sum = 0;
  let last = 0;
  for (const [token, min, max] of pattern.matchAll(TOKEN)) {
    if (token === "(") {
      outer.push(sum);
      sum = last = 0;
    } else if (token === ")") {
      last = sum;
      sum += outer.pop() ?? 0;
    } else {
      last = min === undefined ? 1 : (last + 1) * Math.max(1, Number(max || min));
      sum += last;
    }
  }
  const classes = pattern.match(/\\p/gi)?.length ?? 0;
  return outer.reduce((all, each) => all + each, sum + PATTERN_STEPS + classes * CLASS_STEPS);
}

/** What a `$ref` points at. One that is no plain pointer is taken for the whole schema, which is the most it can be. */
const target = (root: object, reference: string): unknown =>
  reference.startsWith("#/") ? pointedAt(root, decodeURIComponent(reference).slice(1)) : root;

/** Throws if the schema, with each `$ref` written out, is too much work. */
export function checkCost(schema: Record<string, unknown>): void {
  let parts = 0;
  const patterns = new Set<string>();
  const visit = (part: unknown, following: string[]): void => {
    if (typeof part !== "object" || part === null) return;
    if (++parts > MAX_PARTS) throw new Error(`with its references written out it has more than ${MAX_PARTS} parts`);
    for (const [key, value] of Object.entries(part)) {
      if (key === "patternProperties" && isObject(value))
        for (const pattern of Object.keys(value)) patterns.add(pattern);
      if (typeof value !== "string") visit(DATA.has(key) && Array.isArray(value) ? null : value, following);
      else if (key === "pattern") patterns.add(value);
      else if (/^\$(?:ref|dynamicRef|recursiveRef)$/.test(key) && !following.includes(value))
        visit(target(schema, value), [...following, value]);
    }
  };
  visit(schema, []);
  const steps = [...patterns].reduce((sum, pattern) => sum + stepsOf(pattern), 0);
  if (steps > MAX_PATTERN_STEPS) {
    throw new Error(
      `its patterns are too costly: ${steps} steps, of at most ${MAX_PATTERN_STEPS}. Use fewer, and maxLength in place of a large {n,m}`,
    );
  }
}
