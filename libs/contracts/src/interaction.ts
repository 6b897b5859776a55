import { commandType } from "./command.ts";
import { Id, JsonObject } from "./fields.ts";
import { formatFor, type InterventionRecord } from "./record.ts";
import { Request } from "./request.ts";

/** A request that is refused while its task has another interaction open. */
export const interactionCommand = commandType(
  "interaction",
  ["agent"],
  Request.extend({ id: Id, presentation: JsonObject.optional() }),
  formatFor,
);

/** The payload that a decision amounts to. Only a confirmation has one for a denial. */
function responseOf({ kind, status, decision }: Pick<InterventionRecord, "kind" | "status" | "decision">) {
  if (kind === "confirm" && (status === "approved" || status === "denied")) return { payload: status === "approved" };
  return status === "approved" ? { payload: decision?.answer ?? null } : undefined;
}

export const interactionOutcome = (record: InterventionRecord) =>
  responseOf(record) ? "responded" : record.status === "expired" ? "timed_out" : "cancelled";

/** What a final interaction's module is called with. Like any resume, it never varies. */
export function interactionResumeOf(record: InterventionRecord) {
  const response = responseOf(record);
  const metadata = record.decision?.metadata;
  return {
    "interaction/id": record.id,
    "origin/invoke_ref": record.gateId,
    outcome: interactionOutcome(record),
    original_input: record.private.resumePayload,
    user_response: response ? { ...response, responded_at: record.resolvedAt } : null,
    ...(metadata && { metadata }),
    resumed_at: record.resolvedAt,
  };
}
