import { isDeepStrictEqual } from "node:util";
import { operationDigest } from "@handraise/contracts";
import type { Call } from "../history.ts";
import { type Dossier, isAccepted, mayHaveApplied } from "./dossier.ts";

// The rules are written out here, and not taken from the decider, so that one mistake cannot be on both sides.
const OUTCOMES = { approve: "approved", deny: "denied" };

type Stored = Dossier & Required<Pick<Dossier, "record">>;
type Rules<Subject> = Record<string, (subject: Subject) => unknown>;

const isFinal = ({ status }: { status: string }) => status !== "pending" && status !== "deferred";
const only = (calls: Call[], verb: Call["verb"]) => calls.filter((call) => call.verb === verb);
const outcomeAskedBy = ({ verb, body }: Call) => (verb === "cancel" ? "cancelled" : OUTCOMES[body?.action]);

/** Each decision of a run has a reason of its own, so the record names the calls that could have made it. */
const winners = ({ record, calls }: Stored) =>
  calls.filter(
    (call) => outcomeAskedBy(call) === record.status && call.body.reason === record.reason && mayHaveApplied(call),
  );

/** Whether nothing but an earlier ending could stand in this call's way. */
function wouldEnd(call: Call, dossier: Stored) {
  const { digest, patch } = call.body ?? {};
  if (!outcomeAskedBy(call) || (call.verb === "decide" && call.role === "agent")) return false;
  return (!digest || digest === dossier.record.operation?.digest) && !(patch && forbidsEdits(dossier));
}

const forbidsEdits = ({ calls }: Stored) => only(calls, "request")[0]?.body.editable === false;

function resumeDue({ record, calls }: Stored) {
  const asked = only(calls, "request")[0]?.body ?? {};
  return {
    interventionId: record.id,
    namespace: record.namespace,
    agentId: asked.agentId,
    taskId: asked.taskId ?? null,
    sessionId: record.sessionId,
    gateId: null,
    outcome: record.status,
    answer: null,
    reason: record.reason,
    operation: {
      name: asked.operation?.name,
      digest: operationDigest(asked.operation ?? {}),
      patch: winners({ record, calls } as Stored)[0]?.body.patch ?? null,
    },
    decidedBy: record.decision?.by ?? null,
    resolvedAt: record.resolvedAt,
    resumePayload: asked.resumePayload,
  };
}

/** Each rule is named for its guarantee and for how that is broken, and is true when it is. */
export const WITHOUT_RECORD: Rules<Dossier> = {
  "1 an accepted request is lost": ({ calls }) => calls.some((call) => isAccepted(call) || call.saw),
  "3 a resume has no intervention": ({ heard, resumeSeqs }) => heard.length + resumeSeqs.size > 0,
};

export const WHILE_OPEN: Rules<Stored> = {
  "1 an accepted ending is lost": ({ calls }) => calls.some((call) => outcomeAskedBy(call) && isAccepted(call)),
  "3 an open intervention has a resume": ({ heard, resumeSeqs }) => heard.length + resumeSeqs.size > 0,
  "3 a deadline passed unnoticed": ({ record, at }) => record.expiresAt && Date.parse(record.expiresAt) < at,
  "3 a question outlived its task": ({ task }) => task?.endedAt,
};

export const ONCE_FINAL: Rules<Stored> = {
  "1 an accepted acknowledgement is lost": ({ record, calls }) =>
    only(calls, "ack").some(isAccepted) && record.delivery !== "delivered",

  "2 two decisions both won": ({ calls }) =>
    calls.filter((call) => outcomeAskedBy(call) && call.repeated === false).length > 1,
  "2 a losing action was told that it succeeded": ({ record, calls }) =>
    calls.some(
      (call) =>
        call.status === 200 &&
        outcomeAskedBy(call) &&
        (outcomeAskedBy(call) !== record.status ||
          !isDeepStrictEqual(call.body.patch ?? null, record.decision?.patch ?? null)),
    ),
  "2 a repeat was refused": ({ record, calls }) =>
    calls.some(
      (call) =>
        (call.code === "decision_conflict" || call.code === "stale") &&
        outcomeAskedBy(call) === record.status &&
        isDeepStrictEqual(call.body.patch ?? null, record.decision?.patch ?? null),
    ),

  "2 an ending lost to one that was sent after it had been accepted": (dossier) => {
    const sent = Math.min(...winners(dossier).map(({ start }) => start));
    const due = Date.parse(dossier.record.expiresAt) || Infinity;
    const lost = [...dossier.calls.filter((call) => wouldEnd(call, dossier)), ...dossier.taskEndings];
    const firstAccepted = Math.min(...lost.filter(isAccepted).map(({ end }) => end));
    if (dossier.record.status === "expired")
      return lost.some((call) => call.verb !== "task" && isAccepted(call) && call.end < due - dossier.skewMs);
    if (sent < Infinity) return firstAccepted < sent;
    // Its task's ending closed it.
    const ended = Math.min(...dossier.taskEndings.map(({ start }) => start));
    return ended < Infinity && firstAccepted < ended;
  },

  "3 a resume is lost": ({ record, kept }) => record.delivery !== "delivered" && kept.length === 0,
  "3 a resume is doubled": ({ resumeSeqs }) => resumeSeqs.size > 1,
  "3 a resume is changed": (dossier) => {
    const due = resumeDue(dossier);
    return [...dossier.heard, ...dossier.kept].some(({ resume }) => !isDeepStrictEqual(resume, due));
  },
  "3 the agent never learned the outcome": ({ heard }) => heard.length === 0,
  "3 a resume counts as delivered with no acknowledgement": ({ record, calls, heard }) =>
    record.delivery === "delivered" && only(calls, "ack").length === 0 && !heard.some(({ via }) => via === "http"),

  "4 nobody made the decision": (dossier) =>
    Object.values(OUTCOMES).includes(dossier.record.status) && winners(dossier).length === 0,
  "4 a decision after the deadline counted": (dossier) =>
    dossier.record.decision &&
    dossier.record.expiresAt &&
    winners(dossier).every(({ start }) => start > Date.parse(dossier.record.expiresAt) + dossier.skewMs),

  "5 an agent decided": (dossier) => dossier.record.decision && winners(dossier).some(({ role }) => role === "agent"),
  "5 an approval of other arguments counted": (dossier) =>
    winners(dossier).some(({ body }) => body.digest && body.digest !== resumeDue(dossier).operation.digest),
  "5 an edit counted that the request forbade": (dossier) => forbidsEdits(dossier) && dossier.record.decision?.patch,
  "5 a resume's signature does not hold": ({ heard }) => heard.some(({ forged }) => forged),

  "6 a question ended for no reason": (dossier) => {
    const { record, task } = dossier;
    if (record.status === "expired") return !record.expiresAt || record.resolvedAt < record.expiresAt;
    if (record.status === "orphaned") return !task?.endedAt || task.status === "cancelled";
    return record.status === "cancelled" && winners(dossier).length === 0 && task?.status !== "cancelled";
  },
};

export const ALWAYS: Rules<Stored> = {
  "1 the request is changed": ({ record, calls }) =>
    calls.some(({ saw }) => saw && saw.createdAt !== record.createdAt) ||
    !only(calls, "request").some(
      (call) =>
        mayHaveApplied(call) &&
        call.body.question === record.question &&
        isDeepStrictEqual(call.body.operation.arguments, record.operation?.arguments),
    ),
  "1 a stored intervention was not found": ({ calls }) => {
    const known = Math.min(...calls.filter(({ saw }) => saw).map(({ end }) => end));
    return calls.some(({ verb, status, start }) => verb !== "get" && status === 404 && start > known);
  },
  "2 an outcome is changed": ({ record, calls }) =>
    calls.some(
      ({ saw }) =>
        saw &&
        isFinal(saw) &&
        (saw.status !== record.status || saw.resolvedAt !== record.resolvedAt || saw.reason !== record.reason),
    ),
  "5 a request for something else was given this one": ({ record, calls }) =>
    only(calls, "request").some(
      ({ status, body }) =>
        status === 200 &&
        (body.quorum > (record.review?.quorum ?? 1) ||
          !isDeepStrictEqual(body.operation.arguments, record.operation?.arguments)),
    ),
  "5 an agent's decision was taken": ({ calls }) =>
    only(calls, "decide").some((call) => call.role === "agent" && isAccepted(call)),
};

const broken = <Subject>(rules: Rules<Subject>, subject: Subject) =>
  Object.keys(rules).filter((name) => rules[name](subject));

export function rulesBrokenBy(dossier: Dossier): string[] {
  if (!dossier.record) return broken(WITHOUT_RECORD, dossier);
  const stored = dossier as Stored;
  return [...broken(ALWAYS, stored), ...broken(isFinal(stored.record) ? ONCE_FINAL : WHILE_OPEN, stored)];
}
