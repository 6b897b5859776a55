import type { Change } from "@handraise/contracts";
import { get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Problem } from "../shell/problem.tsx";
import { calendar } from "../text/time.tsx";
import { exact } from "../text/visible.ts";

const LATEST = 200;

const DEEDS: Record<Change["action"], string> = {
  "policy.apply": "changed the policies",
  "policy.set": "set the rule for",
  "policy.remove": "removed the policy",
  "standing.end": "ended",
  "token.create": "made the token",
  "token.revoke": "revoked the token",
};

export function ChangesView() {
  const { value, error } = useFetched(() => get<{ changes: Change[] }>("v1/changes", { limit: LATEST }), []);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <main className="page" tabIndex={0}>
      <h2>The latest changes to policies and tokens</h2>
      <Problem error={error} />
      {value?.changes.length === 0 && <p className="quiet">Nothing has been changed yet.</p>}
      <ol className="panel">
        {value?.changes.toReversed().map(({ at, by, namespace, action, subject, confirmed }) => (
          <li key={`${at} ${action} ${subject}`}>
            <p>
              <strong>{exact(by)}</strong> {DEEDS[action]} {action !== "policy.apply" && <code>{exact(subject)}</code>}{" "}
              {!confirmed && <span className="tag warning">Not confirmed</span>}
            </p>
            <p className="quiet">
              {calendar(at)} · in {exact(namespace ?? "every namespace")}
            </p>
          </li>
        ))}
      </ol>
    </main>
  );
}
