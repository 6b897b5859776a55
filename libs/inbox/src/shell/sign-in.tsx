import type { Person } from "@handraise/contracts";
import { useState } from "react";
import { call } from "../live/api.ts";
import { linkTo } from "./place.ts";
import { Problem } from "./problem.tsx";

export interface Operator {
  person: Person;
  groups: string[];
  namespace: string | null;
}

export interface Standing {
  operator: Operator | null;
  admin?: { name: string; namespace: string | null };
  oidc: boolean;
}

const REFUSALS = new Map(
  Object.entries({
    unknown_token: "The token in that link is unknown or has been revoked.",
    agent_token: "That link holds an agent's token. Signing in takes an operator's or an administrator's.",
    not_allowed: "Your account is not among those who may sign in here.",
    unverified: "Your provider has not verified your email address. Check its claims, or HANDRAISE_OIDC_ID_CLAIM.",
    no_id: "Your provider did not say who you are. Check HANDRAISE_OIDC_ID_CLAIM and HANDRAISE_OIDC_SCOPES.",
    expired: "That sign-in took too long, or began in another browser. Try again.",
    provider: "Your provider did not complete the sign-in. The gateway's log has the cause.",
  }),
);

/** Why the gateway turned down the sign-in that led here, if it did. */
export const refusal = REFUSALS.get(new URLSearchParams(location.search).get("sign_in") ?? "");
if (refusal) history.replaceState(null, "", linkTo({}));

interface Props {
  oidc: boolean;
  message: string | undefined;
  onSignedIn(standing: Standing): void;
}

export function SignIn({ oidc, message, onSignedIn }: Props) {
  const [token, setToken] = useState("");
  const [failure, setFailure] = useState<string>();
  return (
    <main className="sign-in">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          call<Standing>("POST", "auth/sign-in", { token }).then(onSignedIn, (error) => setFailure(error.message));
        }}
      >
        <img src="inbox/icon.svg" alt="" width="44" height="44" />
        <h1>Sign in to handraise</h1>
        <Problem error={failure ?? message} />
        {oidc && (
          <>
            <a className="button primary" href={linkTo({}).replace("./", "auth/oidc/start")}>
              Continue with single sign-on
            </a>
            <p className="or">or</p>
          </>
        )}
        <label>
          Operator token
          <input
            type="password"
            autoComplete="current-password"
            required
            value={token}
            onChange={(event) => setToken(event.target.value)}
          />
        </label>
        <button type="submit" className={oidc ? "button" : "button primary"}>
          Sign in
        </button>
        <p className="quiet">
          The link that <code>handraise up</code> prints signs you in too. An administrator signs in here with their own
          token.
        </p>
      </form>
    </main>
  );
}
