import { z } from "zod";
import { guards, identifiers } from "./fields.ts";
import { isZeroTime } from "./given-time.ts";
import { isObject } from "./is-object.ts";

type Schema = z.core.$ZodType;

/**
 * Fields in which 0, an empty list or a struct of zeros can only mean "not set". Not among them are `ttlMs`, where 0
 * may be a deadline that has come, and `approvers`, where an empty list must not turn into anybody.
 */
const ZERO_IS_UNSET = new Set([
  ...["quorum", "escalateAfterMs", "escalateTo", "choices", "prompt/choices"],
  ...["operation", "resume", "agentRef", "actor"],
]);

const LIMITS = new Set(["namespace", "agentId", "when", "commands", "budget", "count", "max", "approvers", "quorum"]);

/** No field takes a longer one, so reading it would only cost time. */
const LONGEST_LIST = 1000;

/** The same for `text_input`, `TEXT_INPUT` and `TextInput`. */
export const withoutStyle = (word: string): string =>
  word.replace(/(?<=\w)[_./ -](?=\w)/g, "").replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/**
 * Rewrites a body from the way another language writes it into the way its schema asks for. It follows the schema,
 * so it never enters the user's own data. What it cannot read it leaves as it is, for the schema to refuse.
 */
export function inUsualForm(schema: Schema, value: unknown): unknown {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  switch (def.type) {
    case "optional":
    case "nullable":
    case "default":
      return inUsualForm(def.innerType, value);
    case "object":
      return isObject(value) ? usualFields(def.shape, value) : value;
    case "array":
      return Array.isArray(value) && value.length <= LONGEST_LIST
        ? value.map((item) => inUsualForm(def.element, item))
        : value;
    case "union":
      return usualOption(def.options, value);
    case "enum":
      return usualWord(Object.values(def.entries), value);
    case "literal":
      return usualWord(def.values, value);
    case "string":
      return Number.isSafeInteger(value) && identifiers.get(schema) ? String(value) : value;
    case "number":
      return typeof value === "string" && /^\d{1,15}$/.test(value) ? Number(value) : value;
    default:
      return value;
  }
}

function usualFields(shape: z.core.$ZodShape, given: Record<string, unknown>): Record<string, unknown> {
  const fields = { ...given };
  for (const key of Object.keys(given)) {
    const field = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (!field) continue;
    const unset = given[key] === null ? !widens(shape, key) : !grants(shape) && isZeroValue(key, field, given[key]);
    if (unset && field._zod.optin) delete fields[key];
    else fields[key] = inUsualForm(field, given[key]);
  }
  return fields;
}

/** A token or a policy reaches further for each field that is left out, so an unset variable must not do that. */
const grants = (shape: z.core.$ZodShape) => "role" in shape || "when" in shape;

/** Even `null` is refused for what limits a token, a named policy or its budget, which have no end in time. */
const widens = (shape: z.core.$ZodShape, key: string) =>
  LIMITS.has(key) && ("role" in shape || "then" in shape || "per" in shape);

function isZeroValue(key: string, field: Schema, value: unknown): boolean {
  if (guards.has(field)) return false;
  if (isZeroTime(value)) return !fits(field, "");
  return (value === "" || (ZERO_IS_UNSET.has(key) && isZero(value))) && !fits(field, value);
}

const fits = (schema: Schema, value: unknown) => z.safeParse(schema, value).success;
const isBlank = (value: unknown) => value === null || value === "";

const isZero = (value: unknown): boolean =>
  Array.isArray(value) ? value.length === 0 : isObject(value) ? Object.values(value).every(isBlank) : value === 0;

function usualWord(words: readonly unknown[], value: unknown): unknown {
  if (typeof value !== "string" || words.includes(value)) return value;
  const plain = withoutStyle(value.trim());
  return words.find((word) => typeof word === "string" && withoutStyle(word) === plain) ?? value;
}

function usualOption(options: readonly Schema[], value: unknown): unknown {
  if (options.some((option) => fits(option, value))) return value;
  // A language without unions has one struct for all options, and leaves the others' fields blank.
  const keys = new Set(options.flatMap((option) => (option instanceof z.ZodObject ? Object.keys(option.shape) : [])));
  const isSet = ([key, field]: [string, unknown]) => !keys.has(key) || !isBlank(field);
  const filled = isObject(value) ? Object.fromEntries(Object.entries(value).filter(isSet)) : value;
  for (const option of options) {
    const usual = inUsualForm(option, filled);
    if (fits(option, usual)) return usual;
  }
  return value;
}
