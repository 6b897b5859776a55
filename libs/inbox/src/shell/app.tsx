import { useEffect, useMemo, useState } from "react";
import { CurrentCall } from "../call/on-demand.tsx";
import { HistoryView } from "../list/history-view.tsx";
import { QueueView } from "../list/queue-view.tsx";
import { call, get, signInEvents } from "../live/api.ts";
import { useQueue } from "../live/use-queue.ts";
import { exact } from "../text/visible.ts";
import { useAttention } from "./attention.ts";
import { Empty } from "./empty.tsx";
import { Header } from "./header.tsx";
import { Link } from "./link.tsx";
import { onDemand } from "./on-demand.tsx";
import { usePlace, type View } from "./place.ts";
import { type Operator, refusal, SignIn, type Standing } from "./sign-in.tsx";

const RETRY_MS = 2000;

const WorkersView = onDemand(async () => (await import("../workers/workers-view.tsx")).WorkersView, "main");
const InsightsView = onDemand(async () => (await import("../insights/insights-view.tsx")).InsightsView, "main");
const PoliciesView = onDemand(async () => (await import("../admin/policies-view.tsx")).PoliciesView, "main");
const AdminDesk = onDemand(async () => (await import("../admin/admin-desk.tsx")).AdminDesk, "main");

const VIEWS: View[] = ["queue", "history", "insights", "policies", "workers"];

export function App() {
  const [standing, setStanding] = useState<Standing>();
  const [message, setMessage] = useState(refusal);
  const [unreachable, setUnreachable] = useState(false);
  const { namespace: named } = usePlace();

  useEffect(() => {
    let retry: ReturnType<typeof setTimeout>;
    const check = () => {
      clearTimeout(retry);
      get<Standing>("auth/sign-in").then(setStanding, () => {
        setUnreachable(true);
        retry = setTimeout(check, RETRY_MS);
      });
    };
    const refused = () => {
      setMessage("Your sign-in has ended.");
      check();
    };
    check();
    signInEvents.addEventListener("refused", refused);
    // Another tab may have signed in as somebody else.
    addEventListener("focus", check);
    return () => {
      clearTimeout(retry);
      signInEvents.removeEventListener("refused", refused);
      removeEventListener("focus", check);
    };
  }, []);

  if (!standing) {
    return <main className="page">{unreachable && <Empty title="Offline">Trying to reach the gateway…</Empty>}</main>;
  }
  const { admin, oidc } = standing;
  const operator = admin ? { person: { id: admin.name }, groups: [], namespace: admin.namespace } : standing.operator;
  if (!operator) return <SignIn oidc={oidc} message={message} onSignedIn={setStanding} />;

  const namespace = named ?? operator.namespace ?? "default";
  if (operator.namespace && operator.namespace !== namespace) {
    return (
      <main className="page">
        <Empty icon="stop" title={`Your sign-in does not cover “${exact(namespace)}”`}>
          <Link to={{ namespace: undefined, id: undefined }}>Go to {exact(operator.namespace)}</Link>
        </Empty>
      </main>
    );
  }
  const signOut = async () => {
    setStanding(await call<Standing>("DELETE", "auth/sign-in"));
    setMessage(undefined);
  };
  if (admin) return <AdminDesk key={namespace} who={operator} namespace={namespace} signOut={signOut} />;
  return <Inbox key={namespace} operator={operator} namespace={namespace} signOut={signOut} />;
}

function Inbox({ operator, namespace, signOut }: { operator: Operator; namespace: string; signOut(): Promise<void> }) {
  const place = usePlace();
  const view = VIEWS.includes(place.view) ? place.view : "queue";
  const queue = useQueue(namespace);
  const { open, link } = queue.state;
  const waiting = useMemo(() => open.reduce((sum, { status }) => sum + Number(status === "pending"), 0), [open]);
  useAttention(queue, waiting, operator);

  return (
    <div className="inbox">
      <Header operator={operator} views={VIEWS} {...{ namespace, view, link, waiting, signOut }} />
      <CurrentCall />
      {view === "queue" && <QueueView queue={queue} who={operator} />}
      {view === "history" && <HistoryView queue={queue} who={operator} />}
      {view === "insights" && <InsightsView namespace={namespace} admin={false} />}
      {view === "policies" && <PoliciesView namespace={namespace} admin={false} />}
      {view === "workers" && <WorkersView namespace={namespace} />}
    </div>
  );
}
