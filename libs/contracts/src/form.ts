// A form's schema as a list of fields. The inbox imports this, so it imports no schema.
import { HandraiseError } from "./errors.ts";
import { isObject } from "./is-object.ts";
import { pointedAt } from "./pointer.ts";
import type { Choice } from "./request.ts";

type Schema = Record<string, unknown>;

export interface Field {
  name: string;
  label: string;
  type: "text" | "number" | "date" | "date-time" | "boolean" | "choice" | "choices";
  /** The schema lists it as required. */
  required: boolean;
  nullable: boolean;
  default?: unknown;
  options: Required<Choice>[];
  /** Its schema, with references and the alternative `null` taken out. */
  rules: Schema;
}

/** @limit Asking: Fields of a form */
const MAX_FIELDS = 100;
const MAX_INDIRECTIONS = 8;
const YES_OR_NO = [
  { value: true, label: "Yes" },
  { value: false, label: "No" },
];

const invalid = (message: string) => new HandraiseError("invalid_request", `constraints: ${message}`);
const listIn = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const isNull = (schema: unknown) => isObject(schema) && (schema.type === "null" || schema.const === null);
const titleOr = ({ title }: Schema, name: unknown) => (typeof title === "string" && title.trim() ? title : `${name}`);

/** Zod and Pydantic write an optional field as a union with null, and an enum as a reference. */
function unwrapped(root: Schema, given: unknown): { rules: Schema; nullable: boolean } {
  let rules = isObject(given) ? given : {};
  let nullable = false;
  for (let round = 0; round < MAX_INDIRECTIONS; round++) {
    const { $ref, allOf, anyOf, oneOf, ...own } = rules;
    const branches = listIn(anyOf ?? oneOf ?? allOf);
    const others = branches.filter((branch) => !isNull(branch));
    nullable ||= others.length < branches.length;
    const referred = typeof $ref === "string" && $ref.startsWith("#/") && pointedAt(root, $ref.slice(1));
    const inner = referred || (others.length === 1 && others[0]);
    if (!isObject(inner)) break;
    // A definition's title is the name of a class, and not that of the field.
    rules = { ...inner, title: undefined, ...own };
  }
  const takesNull = rules.enum ? listIn(rules.enum).includes(null) : listIn(rules.type).includes("null");
  return { rules, nullable: nullable || takesNull };
}

function optionsIn(rules: Schema): Field["options"] | undefined {
  const constants = listIn(rules.enum ?? ("const" in rules ? [rules.const] : [])).map((value) => ({ const: value }));
  const branches = constants.length > 0 ? constants : listIn(rules.anyOf ?? rules.oneOf);
  const options: Field["options"] = [];
  for (const branch of branches.filter((each) => !isNull(each))) {
    const value = isObject(branch) ? branch.const : undefined;
    if (typeof value !== "string" && typeof value !== "number" && typeof value !== "boolean") return undefined;
    if (!options.some((each) => each.value === value)) options.push({ value, label: titleOr(branch as Schema, value) });
  }
  return options.length > 0 ? options : undefined;
}

function shapeOf(root: Schema, rules: Schema, nullable: boolean): [Field["type"], Field["options"]?] | undefined {
  const [type, another] = [rules.type].flat().filter((each) => each !== "null");
  // A box has no way to show "neither".
  if (type === "boolean" && !another) return nullable ? ["choice", YES_OR_NO] : ["boolean"];
  const options = optionsIn(type === "array" ? unwrapped(root, rules.items).rules : rules);
  if (options) return [type === "array" ? "choices" : "choice", options];
  if (another) return undefined;
  if (type === "number" || type === "integer") return ["number"];
  if (type !== "string") return undefined;
  return [rules.format === "date" || rules.format === "date-time" ? rules.format : "text"];
}

/** Refuses a schema with anything that a person could not fill in. */
export function formFields(schema: Schema | null | undefined): Field[] {
  const properties = Object.entries(isObject(schema?.properties) ? schema.properties : {});
  if (!schema || (schema.type ?? "object") !== "object" || properties.length === 0) {
    throw invalid('a form needs a JSON Schema with "type": "object" and "properties".');
  }
  if (properties.length > MAX_FIELDS) throw invalid(`a form has at most ${MAX_FIELDS} fields.`);
  const required = listIn(schema.required);
  const missing = required.find((name) => !properties.some(([each]) => each === name));
  if (missing !== undefined) throw invalid(`${JSON.stringify(missing)} is required, but is not among the properties.`);

  return properties.map(([name, given]) => {
    if (name.trim() === "" || name === "__proto__") throw invalid(`a field cannot be named ${JSON.stringify(name)}.`);
    const { rules, nullable } = unwrapped(schema, given);
    const [type, options = []] = shapeOf(schema, rules, nullable) ?? [];
    if (!type) {
      throw invalid(`the field ${JSON.stringify(name)} must be a string, number, boolean, enum or array of an enum.`);
    }
    const [label, preset] = [titleOr(rules, name), rules.default ?? undefined];
    return { name, label, type, required: required.includes(name), nullable, default: preset, options, rules };
  });
}

/** Whether it can be left empty. One with a default cannot: its agent would put that in, which nobody chose. */
export const isOptional = (field: Field): boolean => field.nullable || (!field.required && field.default === undefined);

/** The answer as it is kept. A field that is left out takes its default, and `null` leaves one empty. */
export function filledIn(fields: Field[], answer: Schema): Schema {
  const values = new Map(Object.entries(answer));
  for (const field of fields) {
    const value = values.has(field.name) ? values.get(field.name) : field.default;
    if ((value ?? null) === null && !field.nullable && isOptional(field)) values.delete(field.name);
    else values.set(field.name, value ?? null);
  }
  return Object.fromEntries(values);
}

const significant = (written: string) => written.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

/** The number that somebody typed. Anything else, or one that would be rounded, stays text for the decider to refuse. */
export function typedNumber(text: string): number | string {
  const value = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : Number.NaN;
  return Number.isFinite(value) && significant(String(value)) === significant(text) ? value : text;
}
