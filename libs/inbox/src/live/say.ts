import type { Action, Intervention } from "@handraise/contracts";
import { isFor, whyNoSay } from "@handraise/decider/say";
import type { Operator } from "../shell/sign-in.tsx";
import { serverNow } from "./api.ts";

export type Who = Pick<Operator, "person" | "groups">;

/** The page's clock may be a little behind an escalation. */
function momentFor({ escalatedAt = "", updatedAt }: Intervention): string {
  const now = new Date(serverNow()).toISOString();
  return escalatedAt > now ? updatedAt : now;
}

/** Whether this person could approve it now, and has not yet. */
export const awaits = (item: Intervention, { person, groups }: Who): boolean =>
  isFor(item, { role: "operator", person, groups }, momentFor(item));

/** What the decider would now refuse this with, if anything. */
export const refusalOf = (item: Intervention, action: Action, { person, groups }: Who): string | undefined =>
  whyNoSay(item, action, { role: "operator", person, groups }, momentFor(item));
