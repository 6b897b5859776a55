import { expect, test } from "vitest";
import { matcher } from "./search.ts";

const item = {
  question: "Ship to Łódź for Ørsted, Hauptstraße 5?",
  decision: { by: { id: "ann" }, patch: { path: "D:/edited" }, metadata: { ticket: "T-77" } },
  operation: { name: "copy", arguments: { path: "C:\\tmp\\new", note: ['say "hi"'], cents: 4900 } },
};

test.each(["T-77", "d:/edited", "lodz", "ORSTED", "hauptstrasse", "Łódź", "C:\\tmp\\new", '"hi"', '"cents":4900'])(
  "%s is found",
  (words) => {
    expect(matcher(words)(item)).toBe(true);
  },
);

test("every word must be there", () => {
  expect(matcher("lodz warszawa")(item)).toBe(false);
});
