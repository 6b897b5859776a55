import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import Slugger from "github-slugger";
import { marked, type Token } from "marked";
import { expect, test } from "vitest";
import { PAGES, read } from "../manual/pages.ts";
import { ROOT } from "../stack/processes.ts";

const plain = (token: Token): string => ("tokens" in token ? token.tokens.map(plain).join("") : token.text);

function tokensOf(text: string) {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(text), (token) => void tokens.push(token));
  return tokens;
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(text: string) {
  const slugger = new Slugger();
  return tokensOf(text).flatMap((token) => (token.type === "heading" ? slugger.slug(plain(token)) : []));
}

function brokenLinks(page: string, text: string) {
  const links = tokensOf(text).flatMap((token) => {
    if (token.type === "html") return [...token.raw.matchAll(/\b(?:href|src)="([^"]*)"/g)].map(([, link]) => link);
    return token.type === "link" || token.type === "image" ? [token.href] : [];
  });
  return links.filter((link) => {
    if (/^([a-z]+:|\/\/)/i.test(link)) return false;
    const [file, anchor] = link.split("#").map(decodeURIComponent);
    const target = file ? join(dirname(page), file) : page;
    if (target.startsWith("..") || !existsSync(join(ROOT, target))) return true;
    return Boolean(anchor) && target.endsWith(".md") && !anchorsOf(file ? read(target) : text).includes(anchor);
  });
}

test.each(PAGES)("every relative link and anchor in %s resolves", (page) => {
  expect(brokenLinks(page, read(page))).toEqual([]);
});

test("every page that the code names is there", () => {
  const found = execFileSync("git", ["grep", "-IhoE", "docs/[a-z/-]+[.]md(#[a-z0-9-]+)?"], {
    cwd: ROOT,
    encoding: "utf8",
  });
  const named = [...new Set(found.trim().split("\n"))];
  expect(named).toContain("docs/deployment.md");
  expect(brokenLinks("README.md", named.map((link) => `[it](${link})`).join("\n"))).toEqual([]);
});

test("a missing file, anchor or image is noticed, and code is not taken for a link", () => {
  const text = `# The \`up\` command, again
[a](#the-up-command-again) [b](architecture.md#services) \`[c](code.md)\` [d](../libs)

| [e](gone.md) | [f](architecture.md#gone) |
| --- | --- |
| ![g](gone.png) | [h](#gone) <img src="lost.png"> |`;
  const broken = ["gone.md", "architecture.md#gone", "gone.png", "#gone", "lost.png"];
  expect(brokenLinks("docs/architecture.md", text)).toEqual(broken);
});
