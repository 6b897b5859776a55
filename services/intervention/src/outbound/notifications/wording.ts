import type { Intervention } from "@handraise/contracts";
import { exact, exactJson } from "@handraise/contracts/visible";
import { type Env, PublicUrlSettings, readSettings } from "@handraise/runtime";

const NO_DECISION = { expired: "Expired", orphaned: "Its run ended", cancelled: "Cancelled" };

export const cut = (text: string, max: number) =>
  text.length <= max ? text : `${text.slice(0, max - 1).replace(/\p{Surrogate}$/u, "")}…`;

export const argumentsOf = ({ operation }: Intervention) =>
  operation ? `${exact(operation.name)} ${exactJson(operation.arguments, 2)}` : "";

export const oneLine = (text: string) => exact(text).replace(/\s+/g, " ").trim();

export function onceEnded({ status, decision, review, reason, choices }: Intervention): string {
  const why = reason ? ` Reason: ${reason}` : "";
  if (!decision) return `${NO_DECISION[status as keyof typeof NO_DECISION]}, with no decision.${why}`;
  if (status === "denied") return `Denied by ${decision.by.id}.${why}`;
  const people = (review?.approvals ?? [decision]).map(({ by }) => by.id).join(", ");
  // A written answer is for the agent, and not for the whole channel.
  const chosen = choices?.find(({ value }) => value === decision.answer);
  return `Approved by ${people}${decision.patch ? ", with edits" : ""}${chosen ? `: ${chosen.label}` : ""}.${why}`;
}

export const inboxUrl = (env: Env) => readSettings(PublicUrlSettings, env).HANDRAISE_PUBLIC_URL?.replace(/\/+$/, "");

/** What opens a question in the inbox, or without `id` its namespace. It holds no credential. */
export const linkTo = (inbox: string, { namespace, id }: { namespace: string; id?: string }) =>
  `${inbox}/?${id === undefined ? "" : `id=${encodeURIComponent(id)}&`}namespace=${encodeURIComponent(namespace)}`;
