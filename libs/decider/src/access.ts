import { type Caller, HandraiseError, type InterventionRecord, mayActFor, viewOf } from "@handraise/contracts";
import type { Verdict } from "./verdict.ts";

/** To an agent, another agent's intervention does not exist. */
export function visible(record: InterventionRecord | undefined, id: string, caller: Caller): InterventionRecord {
  if (record && mayActFor(caller, record.agentId)) return record;
  throw new HandraiseError("not_found", `There is no intervention ${JSON.stringify(id)} in this namespace.`);
}

/** What the caller is told: the intervention as it may see it, or the refusal with that beside it. */
export function report({ record, refusal }: Verdict, caller: Caller) {
  const intervention = viewOf(record, caller);
  if (!refusal) return { intervention };
  const { code, message, ...details } = refusal;
  throw new HandraiseError(code, message, { intervention, ...details });
}
