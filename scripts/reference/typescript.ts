import { dirname, join, parse } from "node:path";
import { type Declared, declarationsIn } from "./declarations.ts";
import { code, oneLine, page, prose } from "./markdown.ts";
import { sources } from "./sources.ts";

const ENTRIES = "libs/sdk/src/entries/";

export const declarationSection = ({ name, doc, signature, members }: Declared, language: string) => [
  `### ${name}`,
  `\`\`\`${language}\n${signature}\n\`\`\``,
  prose(doc),
  members
    .map((member) => `- ${code(member.signature)}${member.doc && `  \n  ${prose(oneLine(member.doc))}`}`)
    .join("\n"),
];

/** What an entry file exports from the SDK itself, with the file that declares it. */
const exportsOf = ({ path, text }: { path: string; text: string }) =>
  [...text.matchAll(/export (?:type )?{([^}]*)} from "(\.[^"]*)"/g)].flatMap(([, names, from]) =>
    [...names.matchAll(/(\w+)\s*(?:,|$)/g)].map(([, name]) => ({ name, path: join(dirname(path), from) })),
  );

export function typescriptPage(): string {
  const files = sources().filter(({ path }) => path.startsWith("libs/sdk/src/"));
  const declarations = declarationsIn(files.map(({ path }) => path));
  const all = [...declarations.values()].flat();
  const entries = files
    .filter(({ path }) => path.startsWith(ENTRIES))
    .map((file) => ({ title: `handraise/${parse(file.path).name}`.replace("/index", ""), exported: exportsOf(file) }))
    .sort((a, b) => (a.title < b.title ? -1 : 1));
  const isPublic = (name: string) => entries.some(({ exported }) => exported.some((each) => each.name === name));

  function section({ name, path }: { name: string; path: string }) {
    const named = (each: Declared) => each.name === name;
    const own = declarations.get(path)?.find(named) ?? all.find(named);
    if (!own) throw new Error(`Nothing in the SDK declares ${name}.`);
    // A parent that is not exported has no section, so its members are listed here.
    const parent = / extends (\w+)$/.exec(own.signature)?.[1];
    const inherited = parent && !isPublic(parent) ? all.find((each) => each.name === parent)?.members : [];
    return declarationSection({ ...own, members: [...own.members, ...(inherited ?? [])] }, "ts");
  }

  return page(
    "# The TypeScript SDK",
    "The types of requests, resumes and events have the [fields](fields.md) that the API has.",
    ...entries.flatMap(({ title, exported }) => [`## ${title}`, ...exported.flatMap(section)]),
  );
}
