import { memo } from "react";
import { onDemand } from "../shell/on-demand.tsx";
import { prose } from "../text/visible.ts";
import type { MarkdownProps } from "../view/markdown.tsx";

/** @limit Asking: Characters of context that the inbox draws as Markdown. A longer one is shown as written. */
const MAX_MARKDOWN_CHARS = 32 * 1024;
/** Most contexts have none of this, and need no parser. */
const MARKDOWN = /`|\*\*|\]\(|<https?:|\| ?:?--|^ {0,3}(?:#{1,6}|>|[*+-]|\d{1,9}[.)]) /m;

export const Formatted = onDemand<MarkdownProps>(
  async () => (await import("../view/markdown.tsx")).Markdown,
  ({ written }) => written,
);

export const Context = memo(function Context({ text, covered }: { text: string; covered: true | undefined }) {
  const shown = prose(text);
  const written = <p dir="auto">{shown}</p>;
  return (
    <div className="context" data-covered={covered}>
      {shown.length <= MAX_MARKDOWN_CHARS && MARKDOWN.test(shown) ? (
        <Formatted text={shown} written={written} />
      ) : (
        written
      )}
    </div>
  );
});
