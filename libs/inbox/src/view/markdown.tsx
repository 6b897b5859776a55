import { createElement, Fragment, type ReactNode, useMemo, useState } from "react";
import { marked } from "../card/value.tsx";
import { addressOf, markdownTree, type Node } from "./markdown-tree.ts";

/** The link is the address itself. Where the browser would go to another name than is written, that is shown too. */
function Address({ target, written }: { target: string; written: ReactNode }) {
  const url = addressOf(target);
  const isAsWritten = !url?.host || target.toLowerCase().startsWith(url.origin);
  return (
    <a href={url?.href} target="_blank" rel="noopener noreferrer" dir="ltr">
      {written}
      {!isAsWritten && <mark> ⟨{url.host}⟩</mark>}
    </a>
  );
}

function drawn(node: Node): ReactNode {
  if (typeof node === "string") return marked(node);
  const { tag, target, mark } = node;
  const inner = all(node.children);
  if (target !== undefined) return <Address target={target} written={inner} />;
  if (tag === "hr") return <hr />;
  // An empty heading or header cell names nothing.
  const isEmpty = node.children.length === 0;
  // Its headings are all of one level, so that they stand below the question's.
  if (/^h\d$/.test(tag))
    return isEmpty ? null : (
      <h3 className={tag} dir="auto">
        {inner}
      </h3>
    );
  return createElement(
    tag === "th" && isEmpty ? "td" : tag,
    { "data-mark": mark, dir: tag === "p" ? "auto" : undefined },
    inner,
  );
}

const all = (nodes: Node[]) => createElement(Fragment, null, ...nodes.map(drawn));

export interface MarkdownProps {
  /** With its invisible characters spelled out already. */
  text: string;
  written: ReactNode;
}

export function Markdown({ text, written }: MarkdownProps) {
  const [asWritten, setAsWritten] = useState(false);
  const formatted = useMemo(() => {
    const nodes = markdownTree(text);
    return nodes && all(nodes);
  }, [text]);
  if (!formatted) return written;
  return (
    <>
      {asWritten ? written : <div className="markdown">{formatted}</div>}
      <button type="button" className="as-written" onClick={() => setAsWritten(!asWritten)}>
        {asWritten ? "Show formatted" : "Show as written"}
      </button>
    </>
  );
}
