import { createContext, Script } from "node:vm";
import { HandraiseError } from "@handraise/contracts";
import { Ajv, type ErrorObject, type Options, type ValidateFunction } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { LRUCache } from "lru-cache";
import { RE2JS } from "re2js";
import { checkCost } from "./schema-cost.ts";

/** @limit Asking: `constraints` */
const MAX_SCHEMA_CHARS = 16 * 1024;
const TIME_LIMIT_MS = 1000;

const patterns = new LRUCache<string, RE2JS>({
  max: 200,
  memoMethod: (pattern) => RE2JS.compile(RE2JS.translateRegExp(pattern)),
});

// RE2 matches in linear time, so no agent's pattern can stall the service.
const regExp = Object.assign(
  (pattern: string) => {
    const compiled = patterns.memo(pattern);
    return { test: (text: string) => compiled.matcher(text).find(), toString: () => pattern };
  },
  { code: "re2js" },
);

// Strict about keywords: a misspelt "maxLength" must not mean "any length".
const options: Options = { code: { regExp }, strictTypes: false, strictTuples: false, meta: false, logger: false };
// A person sees every fault of a form at once, and 19.99 is a multiple of 0.01.
const forForms: Options = { allErrors: true, ownProperties: true, multipleOfPrecision: 6 };
const validators = new LRUCache<string, ValidateFunction>({ max: 200 });

// Nested `$ref`s can take exponential time without any pattern. Only `vm` can interrupt synchronous code.
const call = new Script("work()");
let sandbox: object | undefined;
function withinTimeLimit<T>(work: () => T): T {
  sandbox ??= createContext();
  return call.runInContext(Object.assign(sandbox, { work }), { timeout: TIME_LIMIT_MS }) as T;
}

function validatorFor(schema: Record<string, unknown>, isForm = false): ValidateFunction {
  const text = JSON.stringify([schema, isForm]);
  // An asynchronous validator answers with a promise, which would pass for "valid".
  if (schema.$async) throw new Error('"$async" is not JSON Schema');
  let validate = validators.get(text);
  if (!validate) {
    // A new instance each time, so that one agent's `$id` cannot collide with another's.
    const ajv = new (/draft-0\d/.test(String(schema.$schema)) ? Ajv : Ajv2020)({
      ...options,
      ...(isForm && forForms),
      validateSchema: false,
    });
    addFormats.default(ajv, { mode: "fast" });
    // The fast ones take the 31st of February.
    if (isForm) addFormats.default(ajv, { mode: "full", formats: ["date", "date-time"] });
    validate = withinTimeLimit(() => ajv.compile(schema));
    validators.set(text, validate);
  }
  return validate;
}

function tryOnText(schema: Record<string, unknown>): void {
  const validate = validatorFor(schema);
  withinTimeLimit(() => validate(""));
}

/** Refuses a schema when it is asked with, rather than when a person tries to answer. */
export function checkConstraints(schema: Record<string, unknown>, tryOut = tryOnText): void {
  try {
    // Only when it is asked with: a question that an earlier release took must stay answerable.
    if (JSON.stringify(schema).length > MAX_SCHEMA_CHARS)
      throw new Error(`it is longer than ${MAX_SCHEMA_CHARS} characters`);
    checkCost(schema);
    tryOut(schema);
  } catch (cause) {
    if (cause instanceof HandraiseError) throw cause;
    const message = `constraints: not a usable JSON Schema: ${(cause as Error).message}`;
    throw new HandraiseError("invalid_request", message, {}, { cause });
  }
}

export function formErrors(schema: Record<string, unknown>, answer: unknown): ErrorObject[] {
  const validate = validatorFor(schema, true);
  return withinTimeLimit(() => validate(answer)) ? [] : (validate.errors ?? []);
}

export function violation(schema: Record<string, unknown>, answer: unknown): string | undefined {
  try {
    const validate = validatorFor(schema);
    return withinTimeLimit(() => validate(answer)) ? undefined : `The answer ${validate.errors?.[0]?.message}.`;
  } catch (error) {
    return `The answer could not be checked against the constraints: ${(error as Error).message}`;
  }
}
