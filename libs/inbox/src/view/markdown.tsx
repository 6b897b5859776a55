import { createElement, Fragment, type ReactNode, useMemo, useState } from "react";
import { marked } from "../card/value.tsx";
import { inOrder } from "../text/order.tsx";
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

/** Prose reads in its own direction. Arguments, code and addresses keep their order. */
function drawn(node: Node, ordered: boolean): ReactNode {
  if (typeof node === "string") return marked(node, ordered ? inOrder : String);
  const { tag, target, mark } = node;
  const inner = all(node.children, ordered || tag === "code" || tag === "pre" || target !== undefined);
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
    { "data-mark": mark, dir: tag === "p" ? "auto" : tag === "code" ? "ltr" : undefined },
    inner,
  );
}

const all = (nodes: Node[], ordered: boolean) =>
  createElement(Fragment, null, ...nodes.map((node) => drawn(node, ordered)));

export interface MarkdownProps {
  /** With its invisible characters spelled out already. */
  text: string;
  written: ReactNode;
  isArgument?: boolean;
}

export function Markdown({ text, written, isArgument = false }: MarkdownProps) {
  const [asWritten, setAsWritten] = useState(false);
  const formatted = useMemo(() => {
    const nodes = markdownTree(text);
    return nodes && all(nodes, isArgument);
  }, [text, isArgument]);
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
