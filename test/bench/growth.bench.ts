import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { decodeId, encodeId, readBody } from "@handraise/contracts";
import { parsePolicies } from "@handraise/decider/policy-file";
import { Archive } from "../../libs/cli/src/backup/archive.ts";
import { eventIn } from "../../libs/cli/src/hooks/call/event.ts";
import { HOSTS } from "../../libs/cli/src/hooks/hosts.ts";
import { type Bench, median, timed } from "./measure.ts";

const LARGEST = 500 * 1024;

/** Pieces of text, each with its number, up to a length. */
function repeated(piece: (n: number) => string, length: number) {
  let text = "";
  for (let n = 0; text.length < length; n++) text += piece(n);
  return text;
}

const body = (text: string) => readBody(Buffer.from(text));
const hook = (text: string) => eventIn(HOSTS.codex, Buffer.from(`{"tool_name": "a", "tool_input": {${text}"":0}}`));
const policies = (text: string) => parsePolicies(`policies:\n${text}`);
async function backup(text: string) {
  const archive = await Archive.open(Readable.from([gzipSync(`{"is":"handraise-backup","v":1}\n${text}\n`)]));
  for await (const _ of archive.takeAll("chunk"));
}

/** A parser, and the piece of which its input is made. */
const SHAPES: Record<string, [(text: string) => unknown, (n: number) => string]> = {
  "a body of many keys": [(text) => body(`{${text}"":0}`), (n) => `"k${n}":${n}.5,`],
  "a body of escapes": [(text) => body(`"${text}"`), () => '\\"\\\\\\u00e9'],
  "an id": [(text) => decodeId(encodeId(text)), () => "a.é"],
  "a hook's input": [hook, (n) => `"k${n}": [${n}], `],
  policies: [policies, (n) => `- {name: p${n}, operation: o${n}, when: "${"arguments.a < 1 || ".repeat(12)}false"}\n`],
  "a policy file of many keys": [policies, (n) => `  k${n}: 1\n`],
  "a policy file of many aliases": [(text) => policies(`- &a {name: a}\n${text}`), () => "- *a\n"],
  "a policy file of many anchors": [policies, (n) => `- &a${n} x\n- *a${n}\n`],
  "a policy file of many mistakes": [policies, () => "- ]\n"],
  "a policy file that nests": [policies, () => "- "],
  "a policy file with tabs": [policies, () => "\t"],
  "a backup of many lines": [backup, () => '{"is":"chunk","base64":"AAAA"}\n'],
  "a backup of one line": [backup, () => "x"],
};

/** Each of our parsers on its hardest inputs, at the largest size and a tenth of it. A refusal counts as an answer. */
export default async function (bench: Bench) {
  for (const [name, [read, piece]] of Object.entries(SHAPES)) {
    const time = async (length: number) => {
      const text = repeated(piece, length);
      const once = () =>
        timed(() =>
          Promise.resolve(text)
            .then(read)
            .catch(() => {}),
        );
      return median([await once(), await once(), await once()]);
    };
    const length = bench.size(LARGEST, LARGEST / 10);
    const [small, large] = [await time(length / 10), await time(length)];
    bench.report(`${name}: ten times the size`, large / small, "×", `${large.toFixed(0)} ms`);
  }
}
