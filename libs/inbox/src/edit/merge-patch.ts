export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

// An argument may be named `__proto__` or `constructor`, so only own keys are read and none is assigned.
export const own = (object: JsonObject, key: string): unknown => (Object.hasOwn(object, key) ? object[key] : undefined);
const keysOf = (a: object, b: object) => [...new Set([...Object.keys(a), ...Object.keys(b)])];

export function same(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((each, at) => same(each, b[at]));
  return isObject(a) && isObject(b) ? keysOf(a, b).every((key) => same(own(a, key), own(b, key))) : a === b;
}

/** The smallest merge patch. It names nothing that is unchanged, so a hidden secret is left as it is. */
export function patchBetween(before: JsonObject, after: JsonObject): JsonObject {
  const entries = keysOf(before, after).flatMap((key) => {
    const [from, to] = [own(before, key), own(after, key)];
    if (same(from, to)) return [];
    return [[key, isObject(from) && isObject(to) ? patchBetween(from, to) : (to ?? null)]];
  });
  return Object.fromEntries(entries);
}

/** A side is undefined where the value is absent. */
export interface Difference {
  path: string[];
  before: unknown;
  after: unknown;
}

export function differences(before: unknown, after: unknown, path: string[] = []): Difference[] {
  if (!isObject(before) || !isObject(after)) return same(before, after) ? [] : [{ path, before, after }];
  return keysOf(before, after).flatMap((key) => differences(own(before, key), own(after, key), [...path, key]));
}
