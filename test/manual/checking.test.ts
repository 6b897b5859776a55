import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { programFor } from "../../libs/cli/src/program.ts";
import { WorkersFile } from "../../libs/supervisors/src/workers-file.ts";
import { findVenv, HOW_TO_GET_PYTHON, PACKAGE } from "../python/venv.ts";
import { ROOT } from "../stack/processes.ts";
import { SERVICES } from "../stack/services.ts";
import { missing, ownScope } from "../stack/vitest.ts";
import { type Block, blocksOf, GUIDES, read } from "./pages.ts";

const python = await findVenv();
const blocks = GUIDES.flatMap((page) => blocksOf(page));
const inLanguage = (...languages: string[]) => blocks.filter(({ language }) => languages.includes(language));

/** Writes each block to a file, and one with a mistake as `planted`. The folder is where our packages can be found. */
function folderWith(sources: Block[], planted: Pick<Block, "language" | "text">) {
  mkdirSync(join(ROOT, ".reports"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".reports/manual-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const { place, language, text } of [...sources, { ...planted, place: "planted" }]) {
    const extension = { python: "py", js: "ts" }[language] ?? language;
    writeFileSync(join(folder, `${place.replace(/\W/g, "_")}.${extension}`), text);
  }
  return folder;
}

test("every block has a language and a mark that these tests know", () => {
  const known = /^(|(sh|ts|tsx|js|python|json|yaml)( norun| answers| file=\S+)?)$/;
  const unknown = blocks.filter(({ language, mark }) => !known.test([language, mark].join(" ").trim()));
  expect(unknown.map(({ place }) => place)).toEqual([]);
});

test("JSON and YAML can be read", () => {
  for (const { place, text } of inLanguage("json")) expect(() => JSON.parse(text), place).not.toThrow();
  const files = inLanguage("yaml").map(({ text }) => parse(text));
  expect(files.filter((file) => file.workers).map((file) => WorkersFile.parse(file))).not.toEqual([]);
});

describe("but for names that a fragment leaves undeclared", () => {
  test("TypeScript has the right types", async () => {
    const planted = 'import { connect } from "handraise";\n(await connect()).ask({ quesion: "Go?" });';
    const folder = folderWith(inLanguage("ts", "tsx", "js"), { language: "ts", text: planted });
    const entries = join(ROOT, "libs/sdk/src/entries");
    const paths = { handraise: [`${entries}/index.ts`], "handraise/*": [`${entries}/*.ts`] };
    const compilerOptions = { paths, jsx: "preserve", moduleDetection: "force", noImplicitAny: false };
    const config = { extends: join(ROOT, "tsconfig.json"), compilerOptions, include: ["*"], exclude: [] };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
    const usual =
      'declare const agent: import("handraise").Agent;\ndeclare const gates: import("handraise/gates").Gates;';
    writeFileSync(join(folder, "usual.d.ts"), usual);

    const tsc = [join(ROOT, "node_modules/typescript/bin/tsc"), "-p", "."];
    const { stdout } = await ownScope().spawn(process.execPath, tsc, { cwd: folder }).result();
    // OpenOrca's package is not installed here.
    const errors = stdout.split("\n").filter((line) => /error TS(?!2304|2552|2593|18004|.*'@openorca-ui)/.test(line));
    expect(errors).toEqual([expect.stringMatching(/^planted\.ts.*quesion/)]);
  });

  test.skipIf(missing(python, HOW_TO_GET_PYTHON))("Python has the right types", async () => {
    const planted = 'import handraise\nhandraise.connect_sync().ask("Go?", tll_ms=1)';
    const folder = folderWith(inLanguage("python"), { language: "python", text: planted });
    // Reading the frameworks' own types would take a minute. `.ci/checks/python.sh` does that for the examples.
    const flags = ["--no-site-packages", "--follow-imports=silent", "--check-untyped-defs", "--cache-dir=/dev/null"];
    const allowed = ["name-defined", "top-level-await", "empty-body", "used-before-def"];
    const mypy = ["-m", "mypy", ...flags, ...allowed.map((code) => `--disable-error-code=${code}`), "."];
    const env = { MYPYPATH: join(PACKAGE, "src") };
    const { stdout } = await ownScope().spawn(python, mypy, { cwd: folder, env }).result();
    const errors = stdout.split("\n").filter((line) => /error:(?!.*named "(?!handraise))/.test(line));
    expect(errors).toEqual([expect.stringMatching(/^planted\.py.*tll_ms/)]);
  });
});

describe("in a shell", () => {
  const program = programFor(SERVICES);

  /** The words of these calls of `handraise` that it would not know. */
  function unknownIn(script: string): string[] {
    const calls = script.replace(/#.*|"[^"]*"|'[^']*'/g, "").matchAll(/(?<![\w/-]|helm \w+ )handraise ([^|&;)\n]*)/g);
    return [...calls].flatMap(([, rest]) => {
      let command = program;
      return rest
        .split(" -- ")[0]
        .match(/\S+/g)
        .filter((word) => {
          if (/^--?\w/.test(word)) return !command.options.some(({ long, short }) => [long, short].includes(word));
          const next = command.commands.find((each) => each.name() === word);
          command = next ?? command;
          return !next && command.commands.length > 0 && command.name() !== "mcp";
        });
    });
  }

  test("each block is Bash, and its settings exist", () => {
    const settings = read("docs/reference/settings.md");
    for (const { place, text } of inLanguage("sh")) {
      expect(spawnSync("bash", ["-n"], { input: text, encoding: "utf8" }).stderr, place).toBe("");
      for (const name of text.match(/HANDRAISE_\w+/g) ?? []) expect(settings.includes(`\`${name}\``), name).toBe(true);
    }
  });

  test("each command and option exists, also those named in a sentence", () => {
    const named = GUIDES.flatMap((page) =>
      [...read(page).matchAll(/`(handraise [^`\n]*)`/g)].map(([, text]) => ({ place: page, text })),
    );
    for (const { place, text } of [...inLanguage("sh"), ...named]) expect(unknownIn(text), place).toEqual([]);
    expect(unknownIn("handraise policy aply x && handraise ask 'Go?' --tll 1m")).toEqual(["aply", "x", "--tll"]);
  });
});
