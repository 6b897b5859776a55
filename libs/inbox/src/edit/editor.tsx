import { useEffect, useId, useRef } from "react";
import { Value } from "../card/value.tsx";
import { hasRightToLeft, Name } from "../text/order.tsx";
import { asTyped, type Draft } from "./draft.ts";

const lines = (text: string) => Math.min(16, text.split("\n", 16).length);

/** A text field reorders right-to-left words, and nothing can be put between them there. */
const InOrder = ({ text }: { text: string }) =>
  hasRightToLeft(text) && (
    <p className="in-order">
      <span className="quiet">In order:</span> <Value value={text} />
    </p>
  );

export function Editor({ draft, onChange }: { draft: Draft; onChange(draft: Draft): void }) {
  const box = useRef<HTMLDivElement>(null);
  const id = useId();
  useEffect(() => box.current?.querySelector("textarea")?.focus(), []);
  const plain = { spellCheck: false, autoCapitalize: "off", autoCorrect: "off" };

  return (
    <div ref={box} className="editor">
      {"json" in draft ? (
        <textarea
          {...plain}
          aria-label="Arguments as JSON"
          rows={lines(draft.json) + 1}
          value={draft.json}
          onChange={({ target }) => onChange({ json: target.value })}
        />
      ) : (
        Object.entries(draft.base).map(([key, value], index) => {
          const text = draft.typed.get(key) ?? asTyped(value);
          return (
            <div key={key} className="field">
              <label htmlFor={id + index}>
                <Name of={key} />
              </label>
              <textarea
                {...plain}
                id={id + index}
                rows={lines(text)}
                value={text}
                onChange={({ target }) => onChange({ ...draft, typed: new Map(draft.typed).set(key, target.value) })}
              />
              <InOrder text={text} />
            </div>
          );
        })
      )}
      {"json" in draft && <InOrder text={draft.json} />}
    </div>
  );
}
