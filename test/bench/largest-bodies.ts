import { jsonBytes, MAX_BODY_BYTES } from "@handraise/contracts";

const lines = (count: number, line: (at: number) => string) => Array.from({ length: count }, (_, at) => line(at));
const code = (at: number) => `  const total${at} = price(${at}) + tax;`;
const diffAt = (at = "") => ({ kind: "diff", before: `${at}/old`, after: `${at}/new` });
const diff = (old: string[], now: string[]) => ({
  operation: { name: "edit", arguments: { old: old.join("\n"), new: now.join("\n") } },
  view: diffAt(),
});

const SHAPES: Record<string, (count: number) => object> = {
  "a file with an edit in each 100 lines": (count) =>
    diff(
      lines(count, code),
      lines(count, (at) => code(at % 100 ? at : -at - 1)),
    ),
  "a file in reverse order": (count) => diff(lines(count, code), lines(count, code).reverse()),
  "lines of one letter": (count) =>
    diff(
      lines(count, (at) => "ab"[at % 2]),
      lines(count, (at) => "abc"[at % 3]),
    ),
  "one line": (count) => diff(["a b ".repeat(count)], ["a c ".repeat(count)]),
  "100 edits": (count) => ({
    operation: {
      name: "edit",
      arguments: Array(100).fill(
        diff(
          lines(count, code),
          lines(count, (at) => code(at * 2)),
        ).operation.arguments,
      ),
    },
    view: lines(100, String).map((at) => diffAt(`/${at}`)),
  }),
};

/** Requests with a diff of each shape, each nearly as large as a body may be. */
export function* largestDiffs(): Generator<[string, object]> {
  const room = MAX_BODY_BYTES - 200;
  for (const [name, shape] of Object.entries(SHAPES)) {
    let count = 100;
    for (let round = 0; round < 4; round++) count = Math.floor((count * room) / jsonBytes(shape(count)));
    while (jsonBytes(shape(count)) > room) count--;
    yield [name, shape(count)];
  }
}
