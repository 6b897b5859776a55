import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gunzipSync, gzipSync } from "node:zlib";
import { HandraiseError } from "@handraise/contracts";
import { parsePolicies } from "@handraise/decider/policy-file";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Archive } from "../../libs/cli/src/backup/archive.ts";
import { inSmallFrames } from "../../libs/cli/src/backup/s2.ts";
import { eventIn } from "../../libs/cli/src/hooks/call/event.ts";
import { HOSTS } from "../../libs/cli/src/hooks/hosts.ts";
import { ROOT } from "../stack/processes.ts";

// Bodies and redaction have theirs in libs/contracts, shell commands in libs/decider, and subjects beside the intake.
const runs = { seed: 3, numRuns: 30 * Number(process.env.FUZZ_EXAMPLES ?? 10) };

const TOKENS = [
  "null",
  "[]",
  "{}",
  '"',
  "'",
  "\n",
  "\t",
  "- ",
  ": ",
  "? ",
  "&a ",
  "*a",
  "<<: ",
  "1e999",
  "=",
  ".",
  "(",
];

/** A sound input with a few of its bytes dropped, changed or added. */
function damaged(sound: Buffer | string) {
  const bytes = Buffer.from(sound);
  const put = fc.oneof(fc.constantFrom("", ...TOKENS), fc.uint8Array({ maxLength: 4 })).map((it) => Buffer.from(it));
  const edit = fc.tuple(fc.noBias(fc.nat(bytes.length)), fc.nat(12), put);
  return fc
    .array(edit, { minLength: 1, maxLength: 4 })
    .map((edits) =>
      edits.reduce(
        (now, [at, cut, added]) => Buffer.concat([now.subarray(0, at), added, now.subarray(at + cut)]),
        bytes,
      ),
    );
}

/** The sound input is read. A damaged one is read, or refused in our own words and not by an accident of the code. */
async function fuzz(sound: Buffer | string, read: (input: Buffer) => unknown, words: RegExp) {
  await read(Buffer.from(sound));
  let refusals = 0;
  const property = fc.asyncProperty(damaged(sound), async (input) => {
    try {
      await read(input);
    } catch (error) {
      if (![Error, HandraiseError].includes(error.constructor) || !words.test(error.message)) throw error;
      refusals++;
    }
  });
  await fc.assert(property, runs);
  expect(refusals).toBeGreaterThan(0);
}

test("a policy file", () => {
  const file = `policies:
  - &small
    name: small
    operation: refund
    when: arguments.cents <= 2000 && arguments.items.all(i, i.sku.matches("^A[0-9]+"))
    then: approve
    budget: { per: 1d, count: 50, sum: arguments.cents, max: 50000 }
  - <<: *small
    name: smaller
  - { name: look, operation: Bash, commands: [ls, git status], approvers: [group:ops], quorum: 2 }
`;
  return fuzz(file, (input) => parsePolicies(input.toString()), /^line \d+/);
});

test("a hook's input", () => {
  const event = { hook_event_name: "PreToolUse", session_id: "s", tool_name: "Bash", tool_input: { n: [1.5, "é"] } };
  return fuzz(JSON.stringify(event), (input) => eventIn(HOSTS["claude-code"], input), /hook/);
});

const backup = gunzipSync(readFileSync(join(ROOT, "test/fixtures/format-1/store.backup")));
const lines = backup.toString().trim().split("\n");

test("a backup's lines", () => {
  async function read(input: Buffer) {
    const archive = await Archive.open(Readable.from([gzipSync(input)]));
    for await (const { config } of archive.takeAll("stream")) {
      config.name.trim();
      for await (const { base64 } of archive.takeAll("chunk")) Buffer.from(base64, "base64");
    }
    await archive.finish();
  }
  const [stream, chunk] = [
    { is: "stream", config: { name: "S" }, state: {} },
    { is: "chunk", base64: "AAAA" },
  ];
  const short = [lines[0], JSON.stringify(stream), JSON.stringify(chunk), lines.at(-1), ""].join("\n");
  return fuzz(short, read, /damaged|format/);
});

test("a backup's snapshot", () => {
  const all = lines.map((line) => JSON.parse(line));
  const second = all.findIndex(({ is }, index) => index > 1 && is === "stream");
  const snapshot = Buffer.concat(all.slice(2, second).map(({ base64 }) => Buffer.from(base64, "base64")));
  const read = (input: Buffer) => Readable.from(inSmallFrames(Readable.from([input]))).toArray();
  return fuzz(snapshot, read, /^its snapshot is/);
});
