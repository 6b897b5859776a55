import { useState } from "react";
import { exact } from "../text/visible.ts";

/** Text to take elsewhere. Without HTTPS a page has no clipboard, and the text can only be selected. */
export function Snippet({ text, name }: { text: string; name: string }) {
  const [copied, setCopied] = useState<string>();
  const copy = () =>
    navigator.clipboard.writeText(text).then(
      () => setCopied(text),
      () => {},
    );
  return (
    <div className="snippet">
      <pre>{exact(text)}</pre>
      {navigator.clipboard && (
        <button type="button" className="small" onClick={copy}>
          {copied === text ? "Copied" : "Copy"}
          <span className="unseen"> {name}</span>
        </button>
      )}
    </div>
  );
}
