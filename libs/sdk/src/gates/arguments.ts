import { isObject, operationDigest, redactText, sameJson } from "@handraise/contracts";
import { faithfulJson } from "../faithful-json.ts";
import { GateError } from "./errors.ts";

type Issue = { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] };
type Checked<Output> = { value: Output; issues?: undefined } | { issues: readonly Issue[] };

/** A Standard Schema, as Zod, Valibot and ArkType make them. */
export interface Schema<Input = unknown, Output = Input> {
  readonly "~standard": {
    validate(value: unknown): Checked<Output> | Promise<Checked<Output>>;
    types?: { input: Input; output: Output };
  };
}

export const schemaIn = (value: unknown): Schema | undefined =>
  (value as Partial<Schema> | undefined)?.["~standard"] ? (value as Schema) : undefined;

/** A value as a journal gives it back. */
export function throughJson<T>(value: T): T {
  const text = JSON.stringify(value);
  return text === undefined ? (undefined as T) : JSON.parse(text);
}

const invalid = (operation: string, why: string) =>
  new GateError("invalid_arguments", redactText(`The arguments of "${operation}" are not valid: ${why}`), {
    operation,
  });

/** A copy that the caller can no longer change. */
export const argumentsAsJson = (operation: string, args: unknown): unknown =>
  faithfulJson(args, (why) => invalid(operation, why));

export async function validated(operation: string, schema: Schema | undefined, args: unknown): Promise<unknown> {
  if (!schema) return args;
  const checked = await schema["~standard"].validate(args);
  if (!checked.issues) return checked.value;
  const describe = ({ path = [], message }: Issue) =>
    [path.map((part) => String(typeof part === "object" ? part.key : part)).join("."), message]
      .filter(Boolean)
      .join(": ");
  throw invalid(operation, checked.issues.slice(0, 5).map(describe).join("; "));
}

function sameShape(before: unknown, after: unknown): boolean {
  if (!isObject(before) || !isObject(after)) {
    return typeof before === typeof after && Array.isArray(before) === Array.isArray(after) && !isObject(after);
  }
  const keys = Object.keys(before);
  return keys.length === Object.keys(after).length && keys.every((key) => sameShape(before[key], after[key]));
}

/** Checks the arguments that a reviewer's patch has made of `args`, and returns what is to run. */
export async function revalidated(name: string, schema: Schema | undefined, args: unknown, approved: unknown) {
  if (!schema && !sameShape(args, approved)) {
    throw invalid(name, "without a schema, a patch can only replace a value with another of its type.");
  }
  const value = await validated(name, schema, approved);
  // A schema that drops a misspelt key, or converts a value again, would run something that nobody approved.
  if (sameJson(throughJson(value), approved)) return value;
  throw new GateError("approval_arguments_mismatch", `The schema of "${name}" changes the patched arguments.`, {
    expected: operationDigest({ name, arguments: approved }),
    actual: operationDigest({ name, arguments: throughJson(value) }),
  });
}
