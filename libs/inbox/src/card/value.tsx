import { createElement, Fragment, type ReactNode } from "react";
import { inOrder } from "../text/order.tsx";
import { exact, exactJson } from "../text/visible.ts";

// Quotes appear only where they tell something: that "49" is text, or that a text is empty or has space around it.
const NEEDS_QUOTES = /^$|^[\s"{]|^\[(?!REDACTED\])|\s$|^(?:true|false|null|-?\d[\d.eE+-]*)$/;
const MARKER = /(\[REDACTED\]|⟨[^⟨⟩\n]{1,40}⟩)/;
/** With more, the text stays plain, which draws quickly at any size. */
const MAX_PARTS = 400;

/** `draw` is given the text between the marks. */
export function marked(text: string, draw: (plain: string) => ReactNode = inOrder) {
  const parts = text.split(MARKER, MAX_PARTS);
  if (parts.length === MAX_PARTS) return draw(text);
  return createElement(
    Fragment,
    null,
    ...parts.map((part, index) => (index % 2 ? createElement("mark", null, draw(part)) : draw(part))),
  );
}

/** A JSON value in full. Only blank space is folded, since an approval covers all of it. */
export function Value({ value }: { value: unknown }) {
  if (typeof value === "string")
    return (
      <bdi dir="ltr" className="value">
        {marked(exact(NEEDS_QUOTES.test(value) ? `"${value}"` : value))}
      </bdi>
    );
  const text = exactJson(value, (JSON.stringify(value) ?? "").length > 60 ? 2 : 0);
  return (
    <span dir="ltr" className={typeof value === "object" && value ? "value" : "value literal"}>
      {marked(text)}
    </span>
  );
}
