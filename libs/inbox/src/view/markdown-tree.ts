import markdownIt, { type Token } from "markdown-it";

export type Node = string | Element;

export interface Element {
  tag: string;
  children: Node[];
  /** Of a link. */
  target?: string;
  /** What stands before a list's item. */
  mark?: string;
}

const MAX_TOKENS = 4000;
/** More would not fit a phone. */
const MAX_COLUMNS = 8;
const MAX_NESTING = 12;
const BULLETS: Record<string, string> = { "*": "•", "-": "–" };

/** Only a plain address is followed. `https://bank.example@evil.example` is none. */
export function addressOf(target: string): URL | undefined {
  if (!/^(?:https?:\/\/|mailto:)/i.test(target) || /⟨|\[REDACTED\]/.test(target) || !URL.canParse(target)) return;
  const url = new URL(target);
  return url.username || url.password ? undefined : url;
}

// Without these rules a definition, an image, an entity and the spaces that begin a line stay what was written.
const parser = markdownIt({ html: false, maxNesting: MAX_NESTING } as { html: false });
parser.disable(["reference", "image", "entity", "newline", "lheading", "text_join"]);
parser.validateLink = (target) => addressOf(target) !== undefined;
parser.normalizeLink = (target) => target;
parser.normalizeLinkText = (text) => text;

const textOf = (node: Node): string =>
  typeof node === "string" ? node : (node.mark ?? "") + node.children.map(textOf).join("");

/** `rm *tmp*`, `2**3**4` and `__init__` mean something else without their marks. Only `**words**` loses them. */
function isPlainlyBold({ markup }: Token, before: string, inner: string, after: string): boolean {
  const isWords = /^[\p{L}\p{N}"“$€£].*(?<![/\\])$/su.test(inner);
  return markup === "**" && isWords && /(?:^|[\s("“])$/.test(before) && /^(?:$|\s|[.,:;!?)"”](?!\w))/.test(after);
}

function leafOf({ type, content, markup, info }: Token): Node[] {
  if (type === "text_special") return [markup];
  if (type === "hardbreak") return ["\\\n"];
  if (type === "hr") return [{ tag: "hr", children: [] }];
  if (type === "code_inline") return [{ tag: "code", children: [content] }];
  if (type !== "fence" && type !== "code_block") return [content];
  const caption = info.trim() ? [{ tag: "small", children: [info.trim()] }] : [];
  return [{ tag: "pre", children: [...caption, content] }];
}

function linkOf(opening: Token, label: Node[]): Node[] {
  const [target, title] = [String(opening.attrGet("href")), opening.attrGet("title")];
  const isBare = opening.markup === "autolink";
  const link = { tag: "a", target, children: isBare ? label : [target] };
  return isBare ? [link] : [...label, " (", link, title ? ` "${title}")` : ")"];
}

function nodesOf(tokens: Token[]): Node[] {
  const open: { opening: Token; siblings: Node[] }[] = [];
  let nodes: Node[] = [];
  for (const [at, token] of tokens.entries()) {
    if (token.nesting === 0) nodes.push(...(token.children ? nodesOf(token.children) : leafOf(token)));
    else if (token.nesting === 1) {
      open.push({ opening: token, siblings: nodes });
      if (open.length > 2 * MAX_NESTING) throw new Error("It is nested too deeply.");
      nodes = [];
    } else {
      const { opening, siblings } = open.pop() as (typeof open)[number];
      const { tag, markup, info } = opening;
      const element: Element = { tag, children: nodes };
      if (tag === "tr" && nodes.length > MAX_COLUMNS) throw new Error("A table is too wide.");
      if (tag === "li") element.mark = BULLETS[markup] ?? info + markup;
      if (tag === "em" || tag === "s" || tag === "strong") {
        const [before, after] = [
          siblings.slice(-2).map(textOf),
          tokens.slice(at + 1, at + 3).map((each) => each.content),
        ];
        const marks = { tag: "span", children: [markup] };
        const isBold = isPlainlyBold(opening, before.join(""), textOf(element), after.join(""));
        siblings.push(...(isBold ? [element] : [marks, element, marks]));
      } else siblings.push(...(tag === "a" ? linkOf(opening, nodes) : [element]));
      nodes = siblings;
    }
  }
  return nodes;
}

const withoutMarkup = (text: string) => text.replace(/[\s*_~`#>|:+\\[\]()<"'•–-]+/g, "");

/** Undefined unless all that is not Markdown's own punctuation comes out again, in its order. */
export function markdownTree(text: string): Node[] | undefined {
  try {
    const tokens = parser.parse(text, {});
    if (tokens.reduce((sum, { children }) => sum + 1 + (children?.length ?? 0), 0) > MAX_TOKENS) return undefined;
    const nodes = nodesOf(tokens);
    return withoutMarkup(nodes.map(textOf).join("")) === withoutMarkup(text) ? nodes : undefined;
  } catch {
    return undefined;
  }
}
