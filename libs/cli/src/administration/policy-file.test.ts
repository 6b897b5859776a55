import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { readPolicyFile } from "./policy-file.ts";

const FILE = `policies:
  - name: Kleine-Beträge
    operation: refund_order
    when: arguments.cents <= 2000
    then: approve
    budget:
      per: 1d
      count: 50
`;
const POLICIES = [
  {
    name: "Kleine-Beträge",
    operation: "refund_order",
    when: "arguments.cents <= 2000",
    then: "approve",
    budget: { per: "1d", count: 50 },
  },
];

const folder = mkdtempSync(join(tmpdir(), "handraise-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
function read(content) {
  writeFileSync(join(folder, "p.yaml"), content);
  return readPolicyFile(join(folder, "p.yaml"));
}

test.each([
  ["a byte-order mark", `\uFEFF${FILE}`],
  ["CRLF", FILE.replaceAll("\n", "\r\n")],
  ["CR", FILE.replaceAll("\n", "\r")],
  ["UTF-16", Buffer.from(`\uFEFF${FILE}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\uFEFF${FILE}`, "utf16le").swap16()],
  ["a tab for each level", FILE.replaceAll("  ", "\t")],
  ["a tab for four spaces", FILE.replaceAll("    ", "\t")],
  ["tabs after dashes and colons", FILE.replaceAll("  ", "\t").replace("- ", "-\t").replaceAll(": ", ":\t")],
  ["capitals", FILE.replace(/\w+:/g, (key) => key.toUpperCase()).replace("approve", "Approve")],
  ["JSON", JSON.stringify({ policies: POLICIES }, null, "\t")],
])("a file saved with %s is read", async (_how, content) => expect(await read(content)).toEqual(POLICIES));

test("a span may be in capitals", async () => expect(await read(FILE.replace("1d", "1D"))).toHaveLength(1));

test.each([
  ["then: approve", "then: allow", "line 5, policies[0].then: Invalid option"],
  ["when:", "whn:", "line 4, policies[0].whn: is not a known key"],
  ["    operation: refund_order\n", "", "line 2, policies[0].operation: is missing"],
  ["<= 2000", "<=", "line 4, policies[0].when: Unexpected"],
  [" arguments.cents <= 2000", "", "line 4: when has no value"],
  ["arguments.cents <= 2000", "! arguments.force", "line 4: put a value that starts with ! in quotes"],
  ["arguments.cents <= 2000", "&& arguments.force", "line 4: put a value that starts with & in quotes"],
  ["arguments.cents <= 2000", "a ? b : c", "line 4: Nested mappings"],
  ["refund_order", "refund_order\u00a0", "line 3: it holds a no-break"],
  ["policies:", "```yaml\npolicies:", "line 1: remove the ```"],
  ["refund_order", "*", "line 3"],
  ["refund_order", '"refund_order "', "line 3, policies[0].operation: must be one name"],
  ["refund_order", "Bash, Write", "line 3, policies[0].operation: must be one name"],
  ["refund_order", "Bash|Write", "line 3, policies[0].operation: must be one name"],
  [
    "50\n",
    "50\n  - { name: b, operation: Refund_Order, then: deny }",
    "line 9, policies[1].operation: differs only in case",
  ],
  [
    "when: arguments.cents <= 2000",
    "commands: [git push –force]",
    "line 4, policies[0].commands[0]: holds a typographic",
  ],
  ["when: arguments.cents <= 2000", "commands: [“git push”]", "line 4, policies[0].commands[0]: holds a typographic"],
  ["when: arguments.cents <= 2000", 'commands: ["git push, rm -rf"]', "line 4, policies[0].commands[0]: holds a comma"],
  ["arguments.cents <= 2000", "!has(arguments.force)", "line 4: put a value that starts with ! in quotes"],
  ["\n      per: 1d\n      count: 50", " { per: 1d, count: 50,000 }", "line 6: write a number without commas"],
  ["then: approve", "then: &a [*a]", "line 5: an alias cannot stand inside what it names"],
  [
    "then: approve",
    `then: [&a0 x, ${Array.from({ length: 30 }, (_, n) => `&a${n + 1} [*a${n}, *a${n}]`)}]`,
    "line 5: aliases repeat this too often",
  ],
  ["then: approve", "then: deny\n    then: approve", "line 6: then is given twice"],
  ["then: approve", "then: deny\n    Then: approve", "line 6: then is given twice"],
  ["1d", "60", "line 7, policies[0].budget.per: Give a length of time with its unit"],
  ["1d", "1M", "line 7, policies[0].budget.per"],
  ["count: 50\n", `count: 50\n${FILE.slice(10)}`, "line 9, policies[1].name: is used twice"],
  ["count: 50\n", "count: 50\n---\npolicies: []", "line 9: it must be one document"],
  [FILE, "", "line 1, policies: is missing"],
])("%j changed to %j names its line", (from, to, message) =>
  expect(read(FILE.replace(from, to))).rejects.toThrow(message),
);
