import type { PolicyOverview } from "@handraise/contracts";
import type { ReactNode } from "react";
import { address } from "../live/api.ts";
import { Facts } from "../shell/facts.tsx";
import { calendar, span } from "../text/time.tsx";
import { count, exact, prose } from "../text/visible.ts";
import { Removal } from "./removal.tsx";

type InForce = PolicyOverview["policies"][number];
type Standing = PolicyOverview["standing"][number];

const EFFECTS = { approve: ["good", "Approves"], deny: ["bad", "Denies"], ask: ["", "Asks"] };

const code = (text: string | undefined) => text !== undefined && <code>{exact(text)}</code>;

function Left({ left, of, children }: { left: number | undefined; of: number | undefined; children: ReactNode }) {
  if (left === undefined || of === undefined) return null;
  return (
    <p className="left">
      <span className="gauge" aria-hidden="true">
        <span style={{ width: `${of > 0 ? (100 * left) / of : 0}%` }} />
      </span>
      <span>
        {count(left)} of {count(of)} {children}
      </span>
    </p>
  );
}

const conditionOf = ({ operation, when, commands, commandIn }: InForce | Standing) => ({
  Operation: code(operation),
  When: code(when),
  Commands: code(commands?.join("\n")),
  "In the argument": code(commandIn),
});

interface Removable {
  namespace: string;
  onRemoved(): void;
}

/** A named policy is removed in the editor. A rule has no name, and is in no file. */
export function Policy({ policy, admin, namespace, onRemoved }: { policy: InForce; admin: boolean } & Removable) {
  const { name, operation, then = "ask", budget, left, approvers, quorum, escalateAfterMs, escalateTo } = policy;
  const [tone, effect] = EFFECTS[then];
  const url = address(`v1/policies/rules/${encodeURIComponent(operation)}`, { namespace });
  return (
    <li>
      <div className="bar">
        <h3>
          {exact(name ?? `Rule for ${operation}`)} <span className={`tag ${tone}`}>{effect}</span>
        </h3>
        {admin && !name && <Removal verb="Remove" subject={exact(operation)} url={url} onDone={onRemoved} />}
      </div>
      <Facts
        facts={{
          ...conditionOf(policy),
          Approvers: approvers && exact(approvers.join(", ")),
          Quorum: quorum,
          Escalates:
            escalateAfterMs &&
            `after ${span(escalateAfterMs)}${escalateTo ? ` to ${exact(escalateTo.join(", "))}` : ""}`,
          Reason: policy.reason && prose(policy.reason),
          [`Budget per ${budget?.per}`]: budget && (
            <>
              <Left left={left?.count} of={budget.count}>
                approvals left
              </Left>
              <Left left={left?.sum} of={budget.max}>
                left for {code(budget.sum)}
              </Left>
            </>
          ),
          Changed:
            policy.author && `${calendar(policy.updatedAt)} by ${exact(policy.author)}, in version ${policy.version}`,
        }}
      />
    </li>
  );
}

export function StandingApproval({ standing, namespace, onRemoved }: { standing: Standing } & Removable) {
  const { name, author, agentId, scope, sessionId, taskId, covers, left, expiresAt } = standing;
  const title = exact(`${author} allows ${agentId}`);
  const url = address(`v1/policies/${encodeURIComponent(name)}`, { namespace });
  return (
    <li>
      <div className="bar">
        <h3>{title}</h3>
        <Removal verb="End" subject={title} url={url} onDone={onRemoved} />
      </div>
      <Facts
        facts={{
          ...conditionOf(standing),
          Arguments: (covers === "arguments" && "The same as were approved") || (covers === "operation" && "Any"),
          In: exact({ session: `The session ${sessionId}`, task: `The task ${taskId}`, agent: "Any session" }[scope]),
          Count: standing.count && (
            <Left left={left?.count} of={standing.count}>
              approvals left
            </Left>
          ),
          Ends: `${calendar(expiresAt)}${taskId ? ", or with its task" : ""}`,
        }}
      />
    </li>
  );
}
