import { readFileSync } from "node:fs";
import { join } from "node:path";
import { API } from "typescript/sync";
import { ROOT } from "../../test/stack/processes.ts";

/** Something that a source file declares, with its doc comment. */
export interface Declared {
  name: string;
  doc: string;
  /** Its text, up to its body. */
  signature: string;
  members: Declared[];
}

// biome-ignore lint/suspicious/noExplicitAny: a node is told apart by the parts that it has, whatever its kind.
type Node = any;

function docIn(trivia: string): string {
  const comment = [...trivia.matchAll(/\/\*\*(.*?)\*\//gs)].at(-1)?.[1] ?? "";
  return comment.replace(/^ *\* ?/gm, "").trim();
}

function declared(node: Node, text: string): Declared {
  const named = node.declarationList?.declarations[0] ?? node;
  const value = named.initializer?.type ? named.initializer.expression : named.initializer;
  const members: Node[] = [...(node.members ?? value?.properties ?? [])];
  const body = node.body ?? named.initializer?.body;
  const start = node.getStart();
  return {
    name: named.name?.text ?? (node.parameters ? "constructor" : ""),
    doc: docIn(text.slice(node.pos, start)),
    signature: text
      .slice(start, body?.pos ?? node.members?.pos ?? node.end)
      .replace(/\/\*\*.*?\*\/\s*/gs, "")
      .replace(/^export |\s*(?:[;{]|= \(\w*\) =>)$/g, "")
      .replace(/([(<])\n\s*|,?\n\s*([)>])/g, "$1$2")
      .replace(/\s+/g, " "),
    members: members.map((member) => declared(member, text)).filter(({ name }) => /^\w/.test(name)),
  };
}

/** The top-level declarations of these TypeScript files, by path. */
export function declarationsIn(paths: string[]): Map<string, Declared[]> {
  const compiler = new API({ cwd: ROOT });
  try {
    return new Map(
      paths.map((path) => {
        const text = readFileSync(join(ROOT, path), "utf8");
        const { statements } = compiler.createSourceFile(join(ROOT, path), text).sourceFile;
        return [path, [...statements].map((statement) => declared(statement, text))];
      }),
    );
  } finally {
    compiler.close();
  }
}

/** The members of one object or interface. Each must have a doc comment. */
export function describedMembers(path: string, name: string): Declared[] {
  const found = declarationsIn([path])
    .get(path)
    ?.find((each) => each.name === name);
  if (!found) throw new Error(`${path} does not declare ${name}.`);
  const bare = found.members.find(({ doc }) => !doc);
  if (bare) throw new Error(`Give ${name}.${bare.name} in ${path} a doc comment, for the reference.`);
  return found.members;
}
