import { HandraiseError, isObject } from "@handraise/contracts";
import { type Field, filledIn, formFields } from "@handraise/contracts/form";
import { stepsOf } from "@handraise/contracts/pointer";
import { counted } from "@handraise/contracts/visible";
import type { ErrorObject } from "ajv";
import { checkConstraints, formErrors } from "./constraints.ts";

type Schema = Record<string, unknown>;

const MAX_UNKNOWN_NAMED = 5;
const EXPECTED: Partial<Record<Field["type"], string>> = {
  text: "must be text",
  date: "must be a date, such as 2030-01-31",
  "date-time": "must be a date and a time with its zone, such as 2030-01-31T09:00:00Z",
  boolean: "must be true or false",
};
const COMPARED: Record<string, string> = { ">=": "at least", "<=": "at most", ">": "more than", "<": "less than" };

function expected({ type, options, rules }: Field): string {
  const values = JSON.stringify(options.map(({ value }) => value)).slice(1, -1);
  if (options.length > 0) return `must be ${type === "choice" ? "one" : "a list"} of ${values.slice(0, 300)}`;
  const number = [rules.type].flat().includes("integer") ? "a whole number" : "a number such as 12.5,";
  return EXPECTED[type] ?? `must be ${number} of at most 15 digits`;
}

function inWords(field: Field, value: unknown, { keyword, params, message }: ErrorObject): string {
  if ((value ?? null) === null) return "needs a value";
  const bound = keyword.startsWith("min") ? "at least" : "at most";
  if (keyword.endsWith("Length")) return `must have ${bound} ${counted(params.limit, "character")}`;
  if (/^m..Items$/.test(keyword)) return `must have ${bound} ${counted(params.limit, "choice")}`;
  if (params.comparison in COMPARED) return `must be ${COMPARED[params.comparison]} ${params.limit}`;
  if (keyword === "const" && field.type === "boolean") return `must be ${params.allowedValue ? "yes" : "no"}`;
  if (keyword === "type" || (field.type !== "text" && /^(?:enum|const|format|pattern)$/.test(keyword))) {
    return expected(field);
  }
  if (keyword === "format") return `must be a valid ${params.format === "email" ? "email address" : params.format}`;
  return message ?? "is not valid";
}

/** The first fault of each field, by its name. Those of the whole form are under "". */
function faultsOf(fields: Field[], answer: Schema, errors: ErrorObject[]): Map<string, string> {
  const faults = new Map<string, string>();
  for (const error of errors) {
    const name = stepsOf(error.instancePath)[0] ?? error.params.missingProperty ?? "";
    const field = fields.find((each) => each.name === name);
    // These only repeat that something else is wrong.
    if (faults.has(name) || error.params.type === "null" || /^(?:if|additionalProperties)$/.test(error.keyword))
      continue;
    const value = Object.hasOwn(answer, name) ? answer[name] : undefined;
    faults.set(field ? name : "", field ? inWords(field, value, error) : `${error.message}`);
  }
  return faults;
}

/** Refuses a form whose schema cannot be used, or whose defaults it would not take itself. */
export function checkForm(schema: Schema): void {
  checkConstraints(schema, () => {
    const fields = formFields(schema).filter((field) => field.default !== undefined);
    const defaults = filledIn(fields, {});
    const own = formErrors(schema, defaults).filter(({ schemaPath }) =>
      /^#\/(?:properties|\$defs|definitions)\//.test(schemaPath),
    );
    for (const [name, fault] of faultsOf(fields, defaults, own)) {
      throw new HandraiseError("invalid_request", `constraints: the default of ${JSON.stringify(name)} ${fault}.`);
    }
  });
}

/** What is wrong with an answer that has its defaults: as one message, and for each field. */
export function faultInForm(schema: Schema, answer: unknown) {
  const fields = formFields(schema);
  const names = fields.map(({ name }) => name);
  if (!isObject(answer))
    return { message: `A form needs an object as its answer, with the fields ${names.join(", ")}.` };
  const unknown = Object.keys(answer).filter((name) => !names.includes(name));
  if (unknown.length > 0) {
    const named = unknown.slice(0, MAX_UNKNOWN_NAMED).map((name) => JSON.stringify(name.slice(0, 80)));
    return { message: `The form has no field ${named.join(", ")}. Its fields are ${names.join(", ")}.` };
  }
  try {
    const errors = formErrors(schema, answer);
    if (errors.length === 0) return undefined;
    const faults = faultsOf(fields, answer, errors);
    const sentences = [...faults].map(([name, fault]) => `${name || "The answer"} ${fault}.`);
    faults.delete("");
    return { message: sentences.join(" ") || `The answer ${errors[0]?.message}.`, fields: Object.fromEntries(faults) };
  } catch (error) {
    return { message: `The answer could not be checked against the form: ${(error as Error).message}` };
  }
}
