import { mergePatch } from "@handraise/contracts/merge-patch";
import fc from "fast-check";
import { expect, test } from "vitest";
import { editOf } from "./draft.ts";

const original = { cents: 100, note: "x", list: [1, "[REDACTED]"], key: "[REDACTED]", gone: null };
const typed = (key, text) => editOf(original, { base: original, typed: new Map([[key, text]]) });

test("a patch gives exactly the arguments that were shown, or the edit is refused", () => {
  const key = fc.constantFrom("a", "b", "__proto__", "constructor");
  const { object } = fc.letrec((tie) => ({
    object: fc.dictionary(key, tie("value"), { maxKeys: 3 }),
    value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(1, "1", true, null, [], [null], ""), tie("object")),
  }));
  const sorted = (value) =>
    JSON.stringify(value, (_key, each) =>
      each && typeof each === "object" && !Array.isArray(each)
        ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => a.localeCompare(b)))
        : each,
    );
  const holds = fc.property(object, object, (before, after) => {
    const json = JSON.stringify(after);
    const { patch, fault } = editOf(before, { json });
    if (fault) expect(json).toContain(":null");
    else expect(sorted(mergePatch(before, patch ?? {}))).toBe(sorted(after));
  });
  fc.assert(holds, { seed: 8, numRuns: 500 });
});

test.each([
  ["cents", "250", { cents: 250 }],
  ["cents", " 100.0 ", null],
  ["note", "12", { note: "12" }],
  ["note", "", { note: "" }],
  ["gone", "[1]", { gone: [1] }],
])("typing into %s %j changes %j", (key, text, patch) => {
  expect(typed(key, text).patch).toEqual(patch);
});

test.each([
  ["cents", "1,250", "cents must be a number"],
  ["cents", '"250"', "cents must be a number"],
  ["cents", "12345678901234567891", "too large to keep exactly"],
  ["cents", "1e999", "too large to keep exactly"],
  ["list", "null", "list cannot be set to null"],
  ["list", '[2, "[REDACTED]"]', "overwrite a hidden value"],
])("typing into %s %j is refused", (key, text, fault) => {
  expect(typed(key, text).fault).toContain(fault);
});
