import {
  hiddenAt,
  type InterventionRecord,
  isOpen,
  mergePatch,
  operationDigest,
  RECEIPT_ISSUER,
  RECEIPT_SECONDS,
  type Receipt,
  type Redemption,
  type Report,
  redact,
  sameJson,
  sha256,
  shownDigest,
} from "@handraise/contracts";
import { acknowledge } from "./delivery.ts";
import { actor, noted } from "./trail.ts";
import { type Cause, latest, refuse, type Verdict } from "./verdict.ts";

type Operation = NonNullable<InterventionRecord["operation"]>;

/** Uses up an approval. Of all who try, only the holder of one key succeeds, as often as it likes. */
export function redeem(current: InterventionRecord, redemption: Redemption, cause: Cause): Verdict {
  const { status, operation, execution } = current;
  if (isOpen(current)) return refuse(current, "not_final", "It is still open, so there is no approval to redeem.");
  if (status !== "approved") return refuse(current, "not_approved", `It ended as ${status}.`);
  if (!operation) return refuse(current, "digest_mismatch", "It was asked without an operation, so it covers none.");
  const fault = faultInDigest(current, operation, redemption);
  if (fault) return refuse(current, "digest_mismatch", fault);

  const { digest, key } = redemption;
  if (execution) {
    if (isRedeemedWith(current, key) && execution.digest === digest) return { record: current };
    return refuse(current, "already_redeemed", `It was redeemed at ${execution.redeemedAt} by another attempt.`);
  }
  const at = latest(current, cause);
  const { claim } = redemption;
  const heard: Verdict =
    redemption.acknowledge === false && !claim ? { record: current } : acknowledge(current, cause, claim);
  if (heard.refusal) return heard;
  const record = noted(heard.record, { act: "redeem", at, ...actor(cause.caller) }, {});
  return {
    record: {
      ...record,
      v: 2,
      updatedAt: at,
      execution: { status: "redeemed", digest, redeemedAt: at },
      private: { ...record.private, redeemedWith: sha256(key) },
    },
  };
}

export const isRedeemedWith = (record: InterventionRecord, key: string): boolean =>
  record.private.redeemedWith === sha256(key);

/** The first report stands, unless whoever redeemed it has tried again with success. */
export function reportRun(current: InterventionRecord, { status, summary, key }: Report, cause: Cause): Verdict {
  const { execution } = current;
  if (!execution) return refuse(current, "not_redeemed", "It has not been redeemed, so nothing can have run.");
  if (key !== undefined && !isRedeemedWith(current, key)) {
    return refuse(current, "already_redeemed", "It was redeemed with another key.");
  }
  if (execution.status === status) return { record: current };
  if (execution.status === "succeeded" || (execution.status === "failed" && key === undefined)) {
    return refuse(current, "already_reported", `It was already reported as ${execution.status}.`);
  }
  const at = latest(current, cause);
  const act = status === "succeeded" ? "succeed" : "fail";
  return {
    record: {
      ...noted(current, { act, at, ...actor(cause.caller) }, { reason: summary }),
      updatedAt: at,
      execution: { ...execution, status, reportedAt: at, summary: redact(summary) },
    },
  };
}

/** Undefined unless it is redeemed. Made only of what is fixed by then, so it never varies. */
export function receiptOf(record: InterventionRecord): Receipt | undefined {
  const { operation, execution, decision, review } = record;
  if (!operation || !execution || !decision) return undefined;
  const iat = Math.floor(Date.parse(execution.redeemedAt) / 1000);
  const approvals = review?.approvals.length ? review.approvals : [decision];
  return {
    iss: RECEIPT_ISSUER,
    sub: record.id,
    jti: record.private.uid,
    iat,
    exp: iat + RECEIPT_SECONDS,
    namespace: record.namespace,
    agent: record.agentId,
    operation: operation.name,
    digest: execution.digest,
    approvers: approvals.map(({ by }) => by.id),
    ...(isAgentsWord(record) && { shown: shownDigest(edited(record, operation)) }),
  };
}

/** The operation as it was approved to run. */
export const edited = ({ decision }: InterventionRecord, { name, arguments: shown }: Operation) => ({
  name,
  arguments: decision?.patch ? mergePatch(shown, decision.patch) : shown,
});

/** Whether the digest covers something that the services never had, or no longer have. */
function isAgentsWord(record: InterventionRecord): boolean {
  if (record.private.event || record.operation?.partial) return true;
  const isEdited = Boolean(record.decision?.patch);
  return hiddenAt(record, "operation").some(({ claimed, chars }) => isEdited || claimed || chars === null);
}

function faultInDigest(record: InterventionRecord, operation: Operation, { digest, unedited }: Redemption) {
  const wrong = "The digest is not that of the approved operation";
  if (!record.decision?.patch) return digest === operation.digest ? undefined : `${wrong}.`;
  const toRun = edited(record, operation);
  if (hiddenAt(record, "operation").length === 0) {
    return digest === operationDigest(toRun) ? undefined : `${wrong}, with its edit applied.`;
  }
  // Only the agent has the secrets that the edited digest covers. It shows that it began with the right arguments.
  if (unedited !== operation.digest) return `${wrong}. It hides a secret, so "unedited" must be its digest as asked.`;
  const ignoresEdit = digest === unedited && !sameJson(redact(toRun.arguments), operation.arguments);
  return ignoresEdit ? `${wrong}, with its edit applied.` : undefined;
}
