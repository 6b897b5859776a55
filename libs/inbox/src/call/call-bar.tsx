import { useEffect, useRef, useState } from "react";
import { Icon } from "../shell/icon.tsx";
import { Link } from "../shell/link.tsx";
import { exact, excerpt } from "../text/visible.ts";
import type { Line } from "./line.ts";

function standing({ state, mode, muted }: Line): string {
  if (state === "over") return "You are not in the call.";
  if (state === "joining") return "Joining the call…";
  if (mode === "listen") return "You are listening. Nobody can hear you.";
  return muted ? "You have the call, and are muted." : "You have the call. The caller hears you.";
}

/** Stays above every card and view for as long as the person is in a call. */
export function CallBar({ line }: { line: Line }) {
  const { item, state, mode, trouble, audio } = line;
  const bar = useRef<HTMLElement>(null);
  // The button that was pressed is gone.
  // biome-ignore lint/correctness/useExhaustiveDependencies: once for each line
  useEffect(() => bar.current?.focus(), [line]);
  const speaking = state === "on" && mode === "speak";

  return (
    <section ref={bar} className="call-bar" aria-label="Your call" tabIndex={-1}>
      <p>
        <Icon name="phone" /> <strong role="status">{standing(line)}</strong>{" "}
        <Link to={{ view: "queue", namespace: item.namespace, id: item.id }}>{excerpt(item.question)}</Link>
      </p>
      {state === "on" && audio?.blocked && (
        <button type="button" className="button" onClick={() => audio.unblock()}>
          Play the sound
        </button>
      )}
      {mode === "speak" && line.wasOn && <Speaking line={line} />}
      {(!speaking || trouble) && (
        <button type="button" className="button" onClick={() => line.drop()}>
          {{ joining: "Cancel", on: speaking ? "Leave without a note" : "Stop listening", over: "Close" }[state]}
        </button>
      )}
      {trouble && (
        <p className="trouble" role="alert">
          {exact(trouble)}
        </p>
      )}
    </section>
  );
}

function Speaking({ line }: { line: Line }) {
  const [note, setNote] = useState("");
  const [ending, setEnding] = useState(false);
  const on = line.state === "on";
  const handBack = () => on && line.step({ action: "leave", note });
  return (
    <div className="controls">
      {on && ending ? (
        <p role="alert">This hangs up on the caller. A question that is still open closes undecided.</p>
      ) : (
        // It stays when the call is lost, or the rest of a note would be typed as the card's shortcuts.
        <input
          aria-label="Note for the agent"
          placeholder="Note for the agent"
          maxLength={1000}
          readOnly={!on}
          value={note}
          onChange={({ target }) => setNote(target.value)}
          onKeyDown={(event) => {
            if (event.key !== "Enter" || event.nativeEvent.isComposing) return;
            // Ctrl+Enter would otherwise approve the card below.
            event.preventDefault();
            void handBack();
          }}
        />
      )}
      {on && !ending && (
        <>
          <button type="button" className="button" onClick={handBack}>
            Hand back
          </button>
          <button type="button" className="button" onClick={() => line.mute(!line.muted)}>
            {line.muted ? "Unmute" : "Mute"}
          </button>
        </>
      )}
      {on && ending && (
        <button type="button" className="button danger" onClick={() => line.step({ action: "end" })}>
          Hang up
        </button>
      )}
      {on && (
        <button type="button" className="button" onClick={() => setEnding(!ending)}>
          {ending ? "Stay in the call" : "End call"}
        </button>
      )}
    </div>
  );
}
