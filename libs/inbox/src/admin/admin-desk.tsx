import { InsightsView } from "../insights/insights-view.tsx";
import { Header } from "../shell/header.tsx";
import { usePlace, type View } from "../shell/place.ts";
import type { Operator } from "../shell/sign-in.tsx";
import { ChangesView } from "./changes-view.tsx";
import { PoliciesView } from "./policies-view.tsx";
import { TokensView } from "./tokens-view.tsx";

const VIEWS: View[] = ["policies", "insights", "tokens", "changes"];

/** What an administrator sees. They cannot decide, so it has no queue. */
export function AdminDesk({ who, namespace, signOut }: { who: Operator; namespace: string; signOut(): Promise<void> }) {
  const place = usePlace();
  const view = VIEWS.includes(place.view) ? place.view : "policies";
  return (
    <div className="inbox">
      <Header operator={who} views={VIEWS} {...{ namespace, view, signOut }} />
      {place.view === "queue" && place.id !== undefined ? (
        <main className="page">
          <p className="notice">
            An administrator cannot open or decide a question. Sign out, and sign in as an operator.
          </p>
        </main>
      ) : (
        view === "policies" && <PoliciesView namespace={namespace} admin />
      )}
      {view === "insights" && <InsightsView namespace={namespace} admin />}
      {view === "tokens" && <TokensView namespace={namespace} tied={who.namespace !== null} />}
      {view === "changes" && <ChangesView />}
    </div>
  );
}
