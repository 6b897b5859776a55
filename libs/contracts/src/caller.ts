import type { Person } from "./decision.ts";
import { HandraiseError } from "./errors.ts";

/** Who sent a command, as the gateway or the NATS subject established it. It never comes from a body. */
export type Caller =
  /** `agentId` is absent for a token that may act as any agent. */
  | { role: "agent"; name: string; agentId?: string }
  /** `credential` is the hash of their token, if they used one. */
  | { role: "operator"; person: Person; groups?: string[]; credential?: string }
  /** `namespace` is the only one that it may manage. */
  | { role: "admin"; name: string; namespace?: string }
  | { role: "service"; name: string };

export const nameOf = (caller: Caller): string => (caller.role === "operator" ? caller.person.id : caller.name);

export const mayActFor = (caller: Caller, agentId: string): boolean =>
  caller.role === "agent" ? caller.agentId === undefined || caller.agentId === agentId : caller.role !== "admin";

/** The agent that a call is made for: the one it names, or else the caller's own. */
export function actingAgent(caller: Caller, named: string | undefined): string {
  if (caller.role === "operator" || caller.role === "admin")
    throw new HandraiseError("forbidden", "Only an agent can do this.");
  if (named === undefined) return (caller.role === "agent" && caller.agentId) || caller.name;
  if (mayActFor(caller, named)) return named;
  throw new HandraiseError("forbidden", `This credential cannot act for the agent ${JSON.stringify(named)}.`);
}
