import { Budget, inUsualForm, type NamedPolicy, PolicyFile, sameJson, withoutStyle } from "@handraise/contracts";
import { type Document, isMap, isNode, isScalar, isSeq, type Node, parseDocument, stringify, visit } from "yaml";
import { z } from "zod";
import { faultsInPolicies } from "./check.ts";

type Path = PropertyKey[];

const MAX_FAULTS = 5;
/** @limit Policies: Keys and values that a file's aliases stand for, all together */
const MAX_REPEATS = 200_000;
const TAB_WIDTHS = [2, 4, 8];
const KEYS = new Map(
  [PolicyFile, PolicyFile.shape.policies.element, Budget]
    .flatMap(({ shape }) => Object.keys(shape))
    .map((key) => [withoutStyle(key), key]),
);

/** What comes along from a web page. After an operation's name, such a space would leave the policy covering nothing. */
const PASTED: [RegExp, string][] = [
  [/^```/m, "remove the ``` around the file"],
  [/(?<![^\n :-])[\u00a0\u200b]|[\u00a0\u200b] *$/m, "it holds a no-break or zero-width space, so type the line again"],
];

const lineAt = (text: string, offset = 0) => `line ${text.slice(0, offset).split("\n").length}`;

/** The key or list item at a path, or the nearest thing around it if it is missing. */
function placeOf(document: Document, path: Path): number | undefined {
  for (let depth = path.length; depth > 0; depth--) {
    const [around, step] = [document.getIn(path.slice(0, depth - 1), true), path[depth - 1]];
    const pair = isMap(around) ? around.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const node = isSeq(around) ? around.items[Number(step)] : pair?.key;
    if (isNode(node)) return node.range?.[0];
  }
  return undefined;
}

/** Refuses the forms of YAML that quietly mean something other than what they seem to, and settles the keys' case. */
function documentOf(text: string): Document {
  for (const [pattern, message] of PASTED) {
    const found = pattern.exec(text);
    if (found) throw new Error(`${lineAt(text, found.index)}: ${message}`);
  }
  // The library's own search for an anchor, and its check that keys differ, each take quadratic time.
  const document = parseDocument(text, { merge: true, prettyErrors: false, uniqueKeys: false, logLevel: "error" });
  const refuse = (node: Node, message: string) => {
    throw new Error(`${lineAt(text, node.range?.[0])}: ${message}`);
  };
  const [mistake] = document.errors;
  if (mistake?.code === "MULTIPLE_DOCS")
    throw new Error(`${lineAt(text, mistake.pos[0])}: it must be one document, so remove the ---`);
  if (mistake) {
    const hint = mistake.code === "BLOCK_AS_IMPLICIT_KEY" ? '. Put a value that holds ": " in quotes' : "";
    throw new Error(`${lineAt(text, mistake.pos[0])}: ${mistake.message}${hint}`);
  }
  const anchors = new Map<string | undefined, Node>();
  const visited = new Set<Node>();
  let repeats = 0;
  visit(document, {
    Alias(_key, alias, path) {
      const named = anchors.get(alias.source) ?? refuse(alias, "put a value that starts with * in quotes");
      return path.includes(named) ? refuse(alias, "an alias cannot stand inside what it names") : named;
    },
    Value(_key, node) {
      if (visited.has(node)) return void (++repeats > MAX_REPEATS && refuse(node, "aliases repeat this too often"));
      visited.add(node);
      anchors.set(node.anchor, node);
      // `when: ! arguments.force` would lose its "!".
      if (node.tag) refuse(node, "put a value that starts with ! in quotes");
      if (node.anchor?.startsWith("&")) refuse(node, "put a value that starts with & in quotes");
      const seen = new Set<unknown>();
      for (const { key, value } of isMap(node) ? node.items : []) {
        if (isScalar(key) && typeof key.value === "number") refuse(key, "write a number without commas");
        if (!isScalar(key) || typeof key.value !== "string") continue;
        key.value = KEYS.get(withoutStyle(key.value)) ?? key.value;
        if (seen.has(key.value)) refuse(key, `${key.value} is given twice`);
        seen.add(key.value);
        // An empty `when` or `budget` must not pass for none.
        const empty = !value || (isScalar(value) && !value.tag && (value.value === null || value.value === ""));
        if (empty) refuse(key, `${key.value} has no value${key.value === "policies" ? '. For none, write "[]"' : ""}`);
      }
    },
  });
  return document;
}

function policiesIn(text: string): NamedPolicy[] {
  const document = documentOf(text);
  const { data, error } = PolicyFile.safeParse(inUsualForm(PolicyFile, document.toJS() ?? {}));
  const faults = data
    ? [...faultsInPolicies(data.policies)]
    : error.issues.map((issue) =>
        issue.code === "unrecognized_keys"
          ? { path: [...issue.path, ...issue.keys.slice(0, 1)], message: "is not a known key" }
          : { path: issue.path, message: document.hasIn(issue.path) ? issue.message.replace(/\.$/, "") : "is missing" },
      );
  if (data && faults.length === 0) return data.policies;
  const describe = ({ path, message }: { path: Path; message: string }) =>
    `${lineAt(text, placeOf(document, path))}, ${z.core.toDotPath(path) || "the file"}: ${message}`;
  throw new Error(faults.slice(0, MAX_FAULTS).map(describe).join("; "));
}

/** YAML does not indent with tabs, and editors do. Every usual width that makes sense must give the same policies. */
export function parsePolicies(saved: string): NamedPolicy[] {
  const text = saved.replace(/\r\n?/g, "\n");
  const tab = /^[ -]*\t/m.exec(text);
  if (!tab) return policiesIn(text);
  const failures: unknown[] = [];
  const [first, ...others] = TAB_WIDTHS.flatMap((width) => {
    const widened = (indent: string) =>
      indent.split("\t").reduce((line, next) => line.padEnd((Math.floor(line.length / width) + 1) * width) + next);
    try {
      return [policiesIn(text.replace(/^[ \t]*(?:-[ \t]+)?/gm, widened))];
    } catch (error) {
      failures.push(error);
      return [];
    }
  });
  if (!first) throw failures[0];
  if (others.every((other) => sameJson(other, first))) return first;
  throw new Error(`${lineAt(text, tab.index)}: its meaning depends on the width of a tab, so indent with spaces`);
}

/** The file that `parsePolicies` reads as these policies. Each text is on one line, where a tab is no indent. */
export const policyFileText = (policies: NamedPolicy[]): string =>
  stringify(
    { policies },
    { lineWidth: 0, aliasDuplicateObjects: false, blockQuote: false, singleQuote: false, doubleQuotedAsJSON: true },
  );
