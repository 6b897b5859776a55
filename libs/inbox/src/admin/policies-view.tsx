import type { PolicyOverview } from "@handraise/contracts";
import { useEffect, useRef, useState } from "react";
import { get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Icon } from "../shell/icon.tsx";
import { go, usePlace } from "../shell/place.ts";
import { Problem } from "../shell/problem.tsx";
import { useClock } from "../text/time.tsx";
import { Policy, StandingApproval } from "./in-force.tsx";
import { PolicyEditor } from "./policy-editor.tsx";
import { unsaved } from "./use-policy-file.ts";

const REFRESH_MS = 15_000;

export function PoliciesView({ namespace, admin }: { namespace: string; admin: boolean }) {
  // The id in the address is an operation to draft a policy for.
  const { id: draftFor } = usePlace();
  const [editing, setEditing] = useState(admin && (draftFor !== undefined || unsaved.has(namespace)));
  const [news, setNews] = useState<string>();
  const [changes, setChanges] = useState(0);
  const round = useClock((now) => Math.floor(now / REFRESH_MS));
  const { value, error } = useFetched(
    () => get<PolicyOverview>("v1/policies", { namespace }),
    [namespace],
    `${round} ${changes}`,
  );
  const onRemoved = () => setChanges(changes + 1);
  const edit = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (news !== undefined && !editing) edit.current?.focus();
  }, [news, editing]);

  const onClose = (outcome: string) => {
    go({ id: undefined }, "replace");
    setNews(outcome);
    setChanges(changes + 1);
    setEditing(false);
  };
  if (editing) return <PolicyEditor {...{ namespace, draftFor, onClose }} />;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <main className="page" tabIndex={0}>
      <div className="bar">
        <h2>Policies</h2>
        {admin && (
          <button ref={edit} type="button" className="small" onClick={() => setEditing(true)}>
            <Icon name="pencil" />
            Edit
          </button>
        )}
      </div>
      {news && (
        <p className="notice" role="status">
          {news}
        </p>
      )}
      <Problem error={error} />
      {value?.policies.length === 0 && <p className="quiet">There are none, so every question goes to a person.</p>}
      <ul className="panel">
        {value?.policies.map((policy) => (
          <Policy key={policy.name ?? `/${policy.operation}`} {...{ policy, admin, namespace, onRemoved }} />
        ))}
      </ul>
      {!admin && (
        <p className="quiet">
          To change policies or tokens, sign in with an administrator's token. The first one is made with{" "}
          <code>handraise token create NAME --role admin</code>.
        </p>
      )}
      <h2>Standing approvals</h2>
      {value?.standing.length === 0 && <p className="quiet">None is in force. A person gives one as they approve.</p>}
      <ul className="panel">
        {value?.standing.map((standing) => (
          <StandingApproval key={standing.name} {...{ standing, namespace, onRemoved }} />
        ))}
      </ul>
    </main>
  );
}
