import type { Token } from "@handraise/contracts";
import { type ComponentProps, useEffect, useRef, useState } from "react";
import { address, call } from "../live/api.ts";
import { Problem } from "../shell/problem.tsx";
import { Snippet } from "../shell/snippet.tsx";
import { exact } from "../text/visible.ts";
import { useAction } from "./use-action.ts";

export const ROLES = { agent: "Agent", operator: "Operator", admin: "Administrator" };
const RIGHTS = { agent: "asks", operator: "decides", admin: "manages policies and tokens" };

const Field = ({ label, ...rest }: { label: string } & ComponentProps<"input">) => (
  <label>
    {label}
    <input autoComplete="off" autoCapitalize="off" spellCheck={false} {...rest} />
  </label>
);

interface Props {
  namespace: string;
  /** The administrator can make tokens for this namespace only. */
  tied: boolean;
  onMade(): void;
}

export function TokenForm({ namespace, tied, onMade }: Props) {
  const [role, setRole] = useState<Token["role"]>("agent");
  const [made, setMade] = useState<Token & { token: string }>();
  const { error, run } = useAction();
  const secret = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (made) secret.current?.focus();
  }, [made]);

  const make = async (form: HTMLFormElement) => {
    const given = new FormData(form);
    const text = (name: string) => `${given.get(name) ?? ""}`.trim() || undefined;
    const grant = {
      ...{ name: text("name"), role, agentId: text("agentId"), person: text("person") },
      groups: text("groups")
        ?.split(",")
        .flatMap((group) => group.trim() || []),
      namespace: given.has("everywhere") ? undefined : namespace,
    };
    setMade(await call("POST", "v1/tokens", grant));
    onMade();
  };

  if (made) {
    const link = new URL(address("./", { access_token: made.token }), location.href).href;
    return (
      <div ref={secret} className="panel making" tabIndex={-1}>
        <p>
          The token <strong>{exact(made.name)}</strong> is below. Keep it now, since it cannot be shown again.
        </p>
        <Snippet text={made.token} name="the token" />
        {made.role !== "agent" && <Snippet text={link} name="the link that signs in with it" />}
        <button type="button" className="button" onClick={() => setMade(undefined)}>
          Done
        </button>
      </div>
    );
  }
  return (
    <form
      className="panel making"
      aria-label="New token"
      onSubmit={(event) => {
        event.preventDefault();
        void run(() => make(event.currentTarget));
      }}
    >
      <div className="pairs">
        <Field label="Name" name="name" required />
        <label>
          Role
          <select value={role} onChange={({ target }) => setRole(target.value as typeof role)}>
            {Object.entries(ROLES).map(([each, text]) => (
              <option key={each} value={each}>
                {text}: {RIGHTS[each as typeof role]}
              </option>
            ))}
          </select>
        </label>
        {role === "agent" && <Field label="Agent id" name="agentId" placeholder="Any agent" />}
        {role !== "agent" && <Field label="Person" name="person" placeholder="The same as its name" />}
        {role === "operator" && <Field label="Groups" name="groups" placeholder="Parted by commas" />}
      </div>
      {!tied && (
        <label className="option">
          <input type="checkbox" name="everywhere" />
          For every namespace, and not only “{exact(namespace)}”
        </label>
      )}
      <Problem error={error} />
      <button type="submit" className="button primary">
        Make a token
      </button>
    </form>
  );
}
