import type { Ref } from "react";
import { MOD } from "./keys.ts";
import { usePreference } from "./preferences.ts";

const SHORTCUTS: [string, ...string[]][] = [
  ["Next and previous question", "J", "K"],
  ["Approve or answer", "A", "Enter"],
  ["Approve or send at once", `${MOD} + Enter`],
  ["Pick a choice", "1 – 9"],
  ["Deny, with a reason", "D", "Enter"],
  ["Put off until later", "L", "Enter"],
  ["Edit the arguments", "E"],
  ["Decide several like this one", "S"],
  ["Show the trace", "T"],
  ["Search", "/"],
  ["Sort the list again", "R"],
  ["Leave a field or a step", "Esc"],
];

export function Shortcuts({ ref }: { ref: Ref<HTMLDialogElement> }) {
  const [letterKeys, setLetterKeys] = usePreference("letterKeys");
  return (
    <dialog ref={ref} className="shortcuts" aria-labelledby="shortcuts-title">
      <h2 id="shortcuts-title">Keyboard shortcuts</h2>
      <p className="quiet">No letter decides anything by itself.</p>
      <dl>
        {SHORTCUTS.map(([what, ...keys]) => (
          <div key={what}>
            <dt>{what}</dt>
            <dd>
              {keys.map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </dd>
          </div>
        ))}
      </dl>
      <div className="closing">
        <label>
          <input
            type="checkbox"
            checked={letterKeys === "on"}
            onChange={({ target }) => setLetterKeys(target.checked ? "on" : "off")}
          />
          Single-key shortcuts
        </label>
        <button type="button" className="button" onClick={(event) => event.currentTarget.closest("dialog")?.close()}>
          Close
        </button>
      </div>
    </dialog>
  );
}
