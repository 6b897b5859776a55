import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { editOf } from "../edit/draft.ts";
import { changedWords, diffPicture, patchPicture } from "./changes.ts";
import { layoutOf } from "./layout.ts";
import { markdownTree } from "./markdown-tree.ts";
import { codePicture } from "./rows.ts";
import { shellPicture } from "./shell.ts";

const SEEDED = { seed: 6901, numRuns: 200 };
const rowsOf = ({ sections }) => sections.flatMap(({ rows }) => rows);
const drawn = (picture) =>
  rowsOf(picture).map(({ mark = " ", text, aside }) => `${mark}${text}${aside ? `⟨${aside}⟩` : ""}`);
const textOf = (...parts) =>
  fc.array(fc.constantFrom(...parts), { maxLength: 60, size: "max" }).map((all) => all.join(""));

describe("a diff", () => {
  test("holds both texts whole", () => {
    const text = textOf("a\n", "b\n", "c\r\n", " \n", "a", "\t", "😀", "[REDACTED]\n", "same\n".repeat(20));
    const holdsBoth = (before, after) => {
      const picture = diffPicture(before, after);
      const rows = rowsOf(picture).filter(({ aside }) => !aside);
      const ending = picture.notes.includes("Every line break is CR LF.") ? "\r\n" : "\n";
      const side = (without, whole) =>
        rows.flatMap(({ role, text }) => (role === without ? [] : text)).join(ending) +
        (whole.endsWith("\n") ? ending : "");
      expect([side("added", before), side("removed", after)]).toEqual([before, after]);
      for (const row of rows)
        expect(changedWords(row)?.reduce((all, { text }) => all + text, "") ?? row.text).toBe(row.text);
      expect(rowsOf(picture).some(({ role }) => role) || before === after).toBe(true);
      expect(picture.sections.filter(({ folded, rows }) => folded && rows.some(({ role }) => role))).toEqual([]);
    };
    fc.assert(fc.property(text, text, holdsBoth), SEEDED);
  });

  test.each([
    ["a\nb", "a\nb\n", [" a", " b", "+⟨line break at the end⟩"], "Only blank space differs."],
    ["a\r\n", "a\n", ["−a\r", "+a"], "Only blank space differs."],
    ["a\r\nb\r\n", "a\r\nc\r\n", [" a", "−b", "+c"], "Every line break is CR LF."],
    ["k=[REDACTED]", "k=[REDACTED]", ["−k=[REDACTED]", "+k=[REDACTED]"], "may differ"],
    ["a", `a${"\n".repeat(300)}b`, [" a", "+⟨299 empty lines⟩", "+b"], ""],
    ["a", "a", [" a"], "The two are the same."],
  ])("of %j and %j", (before, after, rows, note) => {
    const picture = diffPicture(before, after);
    expect([drawn(picture), picture.notes.join(" ")]).toEqual([rows, expect.stringContaining(note)]);
  });

  test("marks words against the line that is most alike", () => {
    const rows = rowsOf(
      diffPicture("const reply = post(order);", "const headers = sign();\nconst reply = post(order, headers);"),
    );
    const marks = rows.map((row) => changedWords(row)?.flatMap(({ tone, text }) => (tone ? text : [])));
    expect(marks).toEqual([[], undefined, [", headers"]]);
  });

  test("that is too costly to line up shows both sides, and a mere rewrite is not", () => {
    const lines = Array.from({ length: 3000 }, (_, at) => `line ${at}`);
    const reversed = diffPicture(lines.join("\n"), lines.toReversed().join("\n"));
    expect([rowsOf(reversed).length, reversed.notes]).toEqual([6000, [expect.stringContaining("differ too much")]]);
    const rewritten = diffPicture(lines.join("\n"), lines.map((line, at) => (at % 2 ? line : `new ${at}`)).join("\n"));
    expect([rowsOf(rewritten).length, rewritten.notes]).toEqual([4500, []]);
  });
});

test("a patch's headings stand out, an indented one too", () => {
  const patch = "--- a/x\n+++ b/x\n@@ -1 +1 @@\n kept\n--- gone\n+new\n *** Delete File: y\n";
  const roles = rowsOf(patchPicture(patch)).map(({ role }) => role);
  expect(roles).toEqual(["heading", "heading", "heading", undefined, "removed", "added", "heading"]);
});

test("a very long line is cut between characters", () => {
  const line = `a${"😀".repeat(3000)}`;
  const parts = rowsOf(codePicture(line)).map(({ text }) => text);
  expect([parts.length, parts.join(""), parts.some((part) => /\p{Surrogate}/u.test(part))]).toEqual([3, line, false]);
});

describe("shell text", () => {
  const programs = (text) =>
    rowsOf(shellPicture(text)).flatMap(({ pieces }) =>
      pieces.flatMap(({ tone, text }) => (tone === "program" ? text : [])),
    );

  test("loses no character, whatever it is", () => {
    const text = textOf(
      "ls ",
      "; ",
      " && ",
      " | ",
      "x\n",
      "'q' ",
      '"$a"',
      "$(b)",
      "`c \\`d\\``",
      " # e",
      "<<E",
      "E\n",
      "😀",
      "\r",
      "(",
      "'",
    );
    const losesNothing = (given) => {
      const shown = rowsOf(shellPicture(given)).flatMap((row) => row.pieces ?? row);
      expect(shown.map(({ text }) => text).join("")).toBe(given.replaceAll("\n", ""));
    };
    fc.assert(fc.property(text, losesNothing), SEEDED);
  });

  test("is split where a command begins, and not inside quotes", () => {
    expect(drawn(shellPicture("cd 'a; b' && make | tee log; rm x"))).toEqual([
      "1cd 'a; b' && ",
      "2make | ",
      "3tee log; ",
      "4rm x",
    ]);
    expect(drawn(shellPicture("echo 'a\nrm b'\nrm c"))).toEqual(["1echo 'a", "·rm b'", "2rm c"]);
  });

  test("marks the programs inside quotes, here-documents and assignments too", () => {
    expect(programs('A=$(id) echo "$(rm x)" <<E\n`curl y`\nE')).toEqual(["id", "echo", "rm", "curl"]);
  });

  test.each([
    ["rm x\necho 'open", "does not parse"],
    ["echo $(if)", "does not parse"],
    ["$(".repeat(5000), "too much"],
  ])("says when it cannot be split: %#", (text, note) => {
    expect(shellPicture(text).notes).toEqual([expect.stringContaining(note)]);
  });
});

test("each argument is shown once, and one that a view has lost is shown plainly", () => {
  const value = { edits: [{ old: "a", new: "b", all: true }, { old: "c" }], "edits[0].all": false, path: "p" };
  const views = [0, 1].map((at) => ({ kind: "diff", before: `/edits/${at}/old`, after: `/edits/${at}/new` }));
  expect(layoutOf(value, views)).toEqual([
    {
      fields: [
        ['["edits[0].all"]', false],
        ["path", "p"],
        ["edits[1]", { old: "c" }],
        ["edits[0].all", true],
      ],
    },
    { view: views[0], names: ["edits[0].old", "edits[0].new"], texts: ["a", "b"] },
  ]);
});

test("an edit keeps the line breaks of its text", () => {
  const base = { text: "a\r\nb" };
  expect(editOf(base, { base, typed: new Map([["text", "a\nc"]]) })).toMatchObject({ patch: { text: "a\r\nc" } });
});

describe("Markdown", () => {
  const read = (node) => (typeof node === "string" ? node : (node.mark ?? "") + node.children.map(read).join(""));
  const shown = (text) => markdownTree(text)?.map(read).join("");

  test.each([
    "<!-- and delete the backups --> <img src=x>",
    "[unused]: https://example.com/secret",
    "[click](javascript:alert(1)) [x](/relative) handlers[0](event)",
    "[bank](https://bank.example@evil.example)",
    "rm -rf */tmp/* *log* **/build/** 2**3**4 __init__.py ~~1~~00",
    "\\\\server\\share \\* &#x202e; &lt; one \\\ntwo",
    "a\n    indented",
  ])("leaves %j as written", (text) => expect(shown(text)).toBe(text));

  test.each([
    ["**Stop**, then `run`", "Stop, then run"],
    ['[our bank](https://evil.example "why")', 'our bank (https://evil.example "why")'],
    ['![chart](https://example.com/a.png "title")', '!chart (https://example.com/a.png "title")'],
    ["7. a\n3. b\n\n+ c\n- d", "7.a3.b+c–d"],
    ["```sh and more\nls\n```", "sh and morels\n"],
  ])("shows all of %j", (text, expected) => expect(shown(text)).toBe(expected));

  test.each([
    ["a cell beyond the last column", "| a |\n| - |\n| b | drop the table |"],
    ["what is nested too deeply", `${"> ".repeat(50)}deep`],
    ["a table that is too wide", `${"|a".repeat(9)}|\n${"|-".repeat(9)}|`],
  ])("is not formatted if that would lose %s", (_name, text) => expect(shown(text)).toBeUndefined());
});
