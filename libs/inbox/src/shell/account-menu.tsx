import { useRef, useState } from "react";
import { exact } from "../text/visible.ts";
import { nameOf } from "../text/words.ts";
import { useKeys } from "./keys.ts";
import { onDemand } from "./on-demand.tsx";
import { usePreference } from "./preferences.ts";
import { Problem } from "./problem.tsx";
import { Shortcuts } from "./shortcuts.tsx";
import type { Operator } from "./sign-in.tsx";

const Notifications = onDemand(async () => (await import("../reach/notifications.tsx")).Notifications);

async function endPush(): Promise<void> {
  if (await navigator.serviceWorker?.getRegistration()) await (await import("../reach/device.ts")).unsubscribe();
}

interface Props {
  operator: Operator;
  decides: boolean;
  signOut(): Promise<void>;
}

export function AccountMenu({ operator, decides, signOut }: Props) {
  const { person, groups } = operator;
  const [theme, setTheme] = usePreference("theme");
  const [choosing, setChoosing] = useState(false);
  const [problem, setProblem] = useState<string>();
  const shortcuts = useRef<HTMLDialogElement>(null);
  const showShortcuts = () => shortcuts.current?.showModal();
  useKeys({ "?": showShortcuts });

  const avatar = useRef<HTMLButtonElement>(null);
  const closed = () => {
    setChoosing(false);
    avatar.current?.focus();
  };
  // Whoever uses this browser next must not see this person's questions.
  const leave = async () => {
    await endPush().catch(() => {});
    await signOut();
  };

  return (
    <>
      <button
        ref={avatar}
        type="button"
        className="avatar"
        popoverTarget="account"
        aria-label={`Account: ${nameOf(person)}`}
      >
        <span aria-hidden="true">{[...nameOf(person)][0]}</span>
      </button>
      <div id="account" popover="auto" className="menu">
        <p className="who">
          <strong>{nameOf(person)}</strong>
          {person.name && <span className="quiet">{exact(person.id)}</span>}
          {groups.length > 0 && <span className="quiet">{exact(groups.join(", "))}</span>}
        </p>
        {decides && (
          <button type="button" className="item" onClick={() => setChoosing(true)}>
            Notifications
          </button>
        )}
        <label className="item">
          Theme
          <select value={theme} onChange={({ target }) => setTheme(target.value as typeof theme)}>
            <option value="system">System</option>
            <option value="light">Light</option>
            <option value="dark">Dark</option>
          </select>
        </label>
        <button type="button" className="item" onClick={showShortcuts}>
          Keyboard shortcuts <kbd data-key="?" />
        </button>
        <button
          type="button"
          className="item"
          onClick={() => leave().catch((error) => setProblem(`You are still signed in. ${error.message}`))}
        >
          Sign out
        </button>
        <Problem error={problem} />
      </div>
      <Shortcuts ref={shortcuts} />
      {choosing && <Notifications onClose={closed} />}
    </>
  );
}
