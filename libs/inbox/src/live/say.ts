import type { Action, Intervention } from "@handraise/contracts";
import { isFor, whyNoSay } from "@handraise/decider/say";
import type { Operator } from "../shell/sign-in.tsx";
import { serverNow } from "./api.ts";

export type Who = Pick<Operator, "person" | "groups">;

/** Writing the time out for each of 10,000 rows would delay a key press. */
let now = { ms: 0, text: "" };

/** The page's clock may be a little behind an escalation. */
function momentFor({ escalatedAt = "", updatedAt }: Intervention): string {
  const ms = Math.floor(serverNow());
  if (ms !== now.ms) now = { ms, text: new Date(ms).toISOString() };
  return escalatedAt > now.text ? updatedAt : now.text;
}

/** Whether this person could approve it now, and has not yet. */
export const awaits = (item: Intervention, { person, groups }: Who): boolean =>
  isFor(item, { role: "operator", person, groups }, momentFor(item));

/** What the decider would now refuse this with, if anything. */
export const refusalOf = (item: Intervention, action: Action, { person, groups }: Who): string | undefined =>
  whyNoSay(item, action, { role: "operator", person, groups }, momentFor(item));
