import {
  type Attempt,
  actingAgent,
  type InterventionRecord,
  isOpen,
  type SanitizedRequest,
  sanitizeRequest,
  sha256,
  stableId,
} from "@handraise/contracts";
import { canonical } from "@handraise/contracts/digest";
import { redeem } from "./execution.ts";
import type { Cause } from "./verdict.ts";

/** For how long an ending waits for the same call to come back. What was right an hour ago may not be now. */
const JOINABLE_MS = 3600_000;

/** The request of an attempt. It may join another's question only if nothing gave it an id of its own. */
export function requestOf({ key, ...asked }: Attempt, cause: Cause): { request: SanitizedRequest; joins: boolean } {
  const agentId = actingAgent(cause.caller, asked.agentId);
  const ownId = `call:${stableId(agentId, key)}`;
  const request = sanitizeRequest({ ...asked, agentId }, ownId);
  const joins = request.id === ownId;
  const { id, ttlMs: _ttl, expiresAt: _deadline, priority: _priority, operation, ...same } = request;
  const call = [cause.namespace, joins || id, same, { ...operation, callId: undefined }];
  return { request: { ...request, call: sha256(canonical(call) ?? "").slice(0, 32) }, joins };
}

/** An identical call joins a question that is open, or whose ending is recent and has reached nobody. */
export function isJoinable(record: Pick<InterventionRecord, "status" | "delivery" | "resolvedAt">, { at }: Cause) {
  if (isOpen(record)) return true;
  return record.delivery !== "delivered" && Date.parse(at) - Date.parse(record.resolvedAt ?? "") < JOINABLE_MS;
}

/** A new record, redeemed if a policy has approved it. */
export function redeemedIfApproved(opened: InterventionRecord, key: string, cause: Cause): InterventionRecord {
  return opened.operation ? redeem(opened, { digest: opened.operation.digest, key }, cause).record : opened;
}
