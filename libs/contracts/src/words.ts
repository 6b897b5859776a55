// What every surface says in the same words. The inbox imports this, so it imports no schema.
import type { Hidden } from "./hidden.ts";
import type { Intervention } from "./intervention.ts";
import type { Act } from "./trail.ts";
import { counted, exact } from "./visible.ts";

const MAX_PLACES_NAMED = 5;

/** What redaction hides and where, as one sentence. Places of unknown size come first. */
export function hiddenNote(hidden: Hidden | undefined): string | undefined {
  if (!hidden?.length) return undefined;
  const size = (places: Hidden) =>
    places.some(({ chars }) => chars === null)
      ? "an unknown amount"
      : counted(
          places.reduce((sum, { chars }) => sum + (chars ?? 0), 0),
          "character",
        );
  const sorted = [...hidden].sort((a, b) => Number(b.chars === null) - Number(a.chars === null));
  const parts = sorted.slice(0, MAX_PLACES_NAMED).map((place) => {
    const where = exact(place.path.replace(/^operation\.(?:arguments\.)?/, "")).replace(/\s/g, " ");
    return `${size([place])} in ${where}${place.marks > 1 ? ` (${place.marks} places)` : ""}`;
  });
  if (sorted.length > MAX_PLACES_NAMED) parts.push(`${size(sorted.slice(MAX_PLACES_NAMED))} elsewhere`);
  const counter = hidden.some(({ claimed }) => claimed) ? ", by the agent's count" : "";
  const doubt = sorted[0]?.chars === null ? " It came that way, and may be more than a secret." : "";
  return `Hidden as [REDACTED]: ${parts.join(", ")}${counter}.${doubt}`;
}

/** Whether approving it takes more than a yes. */
export const needsAnswer = (kind: Intervention["kind"]): boolean => kind !== "confirm" && kind !== "inform";

const RUNS = { redeemed: "started", succeeded: "ran", failed: "failed" } as const;

/** What became of an approved operation. An agent that took the approval and does not redeem may have run it. */
export function runWords({ status, operation, execution, guarded, delivery }: Intervention) {
  if (status !== "approved" || !operation) return undefined;
  if (execution) return RUNS[execution.status];
  if (delivery === "pending") return "not run yet";
  return delivery === "delivered" && !guarded ? "not reported" : "never ran";
}

const DONE: Record<Act["act"], string> = {
  approve: "Approved",
  deny: "Denied",
  later: "Put off",
  cancel: "Cancelled",
  expire: "Expired",
  orphan: "Ended with its run",
  void: "Approval voided",
  redeem: "Redeemed",
  succeed: "Reported as done",
  fail: "Reported as failed",
};

/** One act of a trail, such as "Approved with edits by ann". */
export function actWords({ act, by, role, patch }: Act): string {
  const who = by && exact(role === "agent" ? `the agent ${by.id}` : by.id);
  if (act === "void") return who ? `Approval of ${who} voided` : DONE.void;
  return `${DONE[act]}${patch ? " with edits" : ""}${who ? ` by ${who}` : ""}`;
}
