import type { Link as LinkState } from "../live/queue.ts";
import { count } from "../text/visible.ts";
import { AccountMenu } from "./account-menu.tsx";
import { Link } from "./link.tsx";
import { NamespaceSwitch } from "./namespace-switch.tsx";
import type { View } from "./place.ts";
import type { Operator } from "./sign-in.tsx";

const LINKS = { connecting: "Connecting", resting: "Connecting", live: "Live", offline: "Offline" };

interface Props {
  operator: Operator;
  namespace: string;
  views: View[];
  view: View;
  /** An administrator has no queue. */
  link?: LinkState;
  waiting?: number;
  signOut(): Promise<void>;
}

export function Header({ operator, namespace, views, view: current, link, waiting = 0, signOut }: Props) {
  return (
    <header className="top">
      <h1>
        <img src="inbox/icon.svg" alt="" width="24" height="24" />
        <span>handraise</span>
      </h1>
      <NamespaceSwitch namespace={namespace} fixed={operator.namespace !== null} />
      <nav aria-label="Views">
        {views.map((view) => (
          <Link key={view} to={{ view, id: undefined }} aria-current={view === current ? "page" : undefined}>
            {view.charAt(0).toUpperCase() + view.slice(1)}
            {view === "queue" && <span className="count">{waiting > 999 ? "999+" : count(waiting)}</span>}
          </Link>
        ))}
      </nav>
      <p className={`link ${link ?? "role"}`} role="status">
        {link ? LINKS[link] : "Administrator"}
        {link === "offline" && <span className="why">Reconnecting. What you see may be out of date.</span>}
      </p>
      <AccountMenu operator={operator} decides={link !== undefined} signOut={signOut} />
    </header>
  );
}
