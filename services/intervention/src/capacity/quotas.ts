import { type Command, jsonBytes, keyOf } from "@handraise/contracts";
import { allowanceOf, CallLimitSettings, callsIn, overLimit, WorkLimitSettings } from "@handraise/runtime";
import type { LiveInterventions } from "@handraise/store";
import { z } from "zod";
import { type Admission, agentOf } from "../commit/handler.ts";
import type { Bus } from "../uses.ts";
import { findExisting } from "./admission.ts";

export const Limits = z.object({ ...CallLimitSettings.shape, ...WorkLimitSettings.shape });

/** The view of open questions may lack this many of the newest. */
const LAG = 1000;
const UNTIL_ONE_ENDS_MS = 5000;
/** A schema is compiled, which costs about as much as one more question for each hundred characters. */
const SCHEMA_CHARS_PER_ASK = 100;
const STORING = ["request", "attempt", "interaction", "event", "task", "journal-write", "journal-claim"];

type Body = { type?: string; status?: string; constraints?: unknown; result?: unknown };

const asks = ({ type, body }: Command) =>
  ["request", "attempt", "interaction"].includes(type) ||
  (type === "event" && (body as Body).type === "ApprovalRequested");

const endsWork = ({ type, body }: Command) =>
  type === "cancel" || type === "ack" || (type === "task" && (body as Body).status !== "running");

/** Holds each agent and namespace to its limits, whichever way its commands come. */
export function quotas(bus: Bus, live: LiveInterventions, limits: z.infer<typeof Limits>): Admission {
  const scopes = (["AGENT", "NAMESPACE"] as const).map((whose) => ({
    calls: allowanceOf(limits, `HANDRAISE_${whose}_CALLS_PER_MINUTE`),
    questions: allowanceOf(limits, `HANDRAISE_${whose}_ASKS_PER_MINUTE`),
    mebibytes: allowanceOf(limits, `HANDRAISE_${whose}_MB_PER_DAY`),
    maxOpen: `HANDRAISE_${whose}_MAX_OPEN` as const,
    keyOf: (namespace: string, agent: string) => (whose === "AGENT" ? keyOf(namespace, agent) : keyOf(namespace)),
  }));

  return (command, at, queued) => {
    const { caller, namespace, type, body } = command;
    // A queued ending has nobody who would send it again.
    if (caller.role !== "agent" || (queued && endsWork(command))) return undefined;
    const agent = agentOf(command, caller);
    const bytes = jsonBytes(body);
    const questions = 1 + Math.floor(jsonBytes((body as Body | undefined)?.constraints) / SCHEMA_CHARS_PER_ASK);
    const stores = STORING.includes(type) && (!endsWork(command) || (body as Body).result !== undefined);
    const now = Date.parse(at);
    const spending = scopes.flatMap((scope) => {
      const key = scope.keyOf(namespace, agent);
      // A backlog is judged by the times at which it was stored, so an outage is not held against its senders.
      const paced = queued ? `queued ${key}` : key;
      return [
        scope.calls.check(paced, callsIn(bytes), now),
        ...(asks(command) ? [scope.questions.check(paced, questions, now)] : []),
        ...(stores ? [scope.mebibytes.check(key, bytes / 2 ** 20, now)] : []),
      ];
    });
    for (const spend of spending) spend();

    const reached = (margin: number) =>
      scopes.find(
        ({ maxOpen, keyOf }) =>
          limits[maxOpen] > 0 && live.openCount(keyOf(namespace, agent)) + margin >= limits[maxOpen],
      );
    if (!asks(command) || !reached(LAG)) return undefined;
    return live.caughtUp().then(async () => {
      const full = reached(0);
      if (full && !(await findExisting(bus, command)))
        throw overLimit(full.maxOpen, limits[full.maxOpen], UNTIL_ONE_ENDS_MS);
    });
  };
}
