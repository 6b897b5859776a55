import type { Api } from "../gateway.ts";
import { signIn } from "../sign-in/index.ts";
import { callPolicy } from "./call-policy.ts";
import { namespaceRoutes } from "./namespaces.ts";
import { pageRoutes } from "./page.ts";

/** The page on which people decide, and their way into it. */
export const inbox: Api = (env) => {
  const signInRoutes = signIn(env);
  return (app, gateway) => {
    pageRoutes(app, signInRoutes(app, gateway), callPolicy(gateway.bus));
    namespaceRoutes(app, gateway);
  };
};
