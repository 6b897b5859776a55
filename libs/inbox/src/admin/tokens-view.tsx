import type { Token } from "@handraise/contracts";
import { useState } from "react";
import { get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { Problem } from "../shell/problem.tsx";
import { calendar } from "../text/time.tsx";
import { exact } from "../text/visible.ts";
import { Removal } from "./removal.tsx";
import { ROLES, TokenForm } from "./token-form.tsx";

const byStanding = (a: Token, b: Token) =>
  Number(Boolean(a.revokedAt)) - Number(Boolean(b.revokedAt)) || a.name.localeCompare(b.name);

function reachOf({ name, role, namespace, agentId, person = name, groups }: Token): string {
  const who = role === "agent" ? (agentId ?? "any agent") : person;
  return `Acts as ${who}${groups?.length ? ` (${groups.join(", ")})` : ""} in ${namespace ?? "every namespace"}`;
}

export function TokensView({ namespace, tied }: { namespace: string; tied: boolean }) {
  const [changes, setChanges] = useState(0);
  const { value, error } = useFetched(() => get<{ tokens: Token[] }>("v1/tokens"), [], changes);
  const changed = () => setChanges((last) => last + 1);
  return (
    <main className="page" tabIndex={-1}>
      <h2>Tokens</h2>
      <TokenForm namespace={namespace} tied={tied} onMade={changed} />
      <Problem error={error} />
      <ul className="panel">
        {value?.tokens.toSorted(byStanding).map((token) => (
          <li key={token.name}>
            <div className="bar">
              <h3>
                {exact(token.name)} <span className="tag">{ROLES[token.role]}</span>{" "}
                {token.revokedAt && <span className="tag bad">Revoked</span>}
              </h3>
              {!token.revokedAt && (
                <Removal
                  verb="Revoke"
                  subject={exact(token.name)}
                  url={`v1/tokens/${encodeURIComponent(token.name)}`}
                  onDone={changed}
                />
              )}
            </div>
            <p className="quiet">
              {exact(reachOf(token))} · {token.revokedAt ? "revoked" : "made"}{" "}
              {calendar(token.revokedAt ?? token.createdAt)}
            </p>
          </li>
        ))}
      </ul>
    </main>
  );
}
