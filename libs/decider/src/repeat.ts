import {
  hiddenAt,
  type InterventionRecord,
  isAsStrict,
  isFormat1View,
  type Requirement,
  redact,
  sameJson,
  sameName,
  textIn,
} from "@handraise/contracts";

/** What a repeated request has that the stored one does not cover, in words that follow "a request with". */
export function firstDifference(
  stored: InterventionRecord,
  asked: InterventionRecord,
  wanted: Requirement,
): string | undefined {
  if (stored.agentId !== asked.agentId) return "another agent";
  return shownDifference(stored, asked) ?? shortfall(stored, asked, wanted);
}

function shownDifference(stored: InterventionRecord, asked: InterventionRecord): string | undefined {
  const same = (field: Field) => sameShown(field, stored, asked);
  if (!same("question")) return "another question";
  if (stored.kind !== asked.kind) return "another kind";
  const values = ({ choices }: InterventionRecord) => choices?.map(({ value }) => value);
  if (!sameJson(values(stored), values(asked)) || !same("choices")) return "another list of choices";
  if (!sameOperation(stored, asked)) return "another operation";
  // Without an operation, the context is what was approved.
  return stored.operation || same("context") ? undefined : "another context";
}

function sameOperation(stored: InterventionRecord, asked: InterventionRecord): boolean {
  const [before, now] = [stored.operation, asked.operation];
  if (!before || !now) return !before && !now;
  if (before.name !== now.name) return false;
  // The digest of redacted arguments is the client's word, so what is shown must match too.
  if (!stored.private.event || !asked.private.event) {
    return before.digest === now.digest && sameShown("operation", stored, asked);
  }
  // An event's arguments are redacted before they are hashed, so only its worker's digest tells what a mark stood for.
  const [digest, again] = [stored.private.event, asked.private.event].map((event) => textIn(event, "targetArgsDigest"));
  if (digest && digest === again) return sameShown("operation", stored, asked);
  return sameJson(withoutSchemes(redact(before.arguments)), withoutSchemes(now.arguments));
}

/** Format 1 hides an `Authorization` header's scheme with its secret. */
const withoutSchemes = (value: unknown): unknown =>
  JSON.parse(JSON.stringify(value ?? null).replace(/\b(?:Bearer|Basic) (?=\[REDACTED\])/g, ""));

const FIELDS = {
  question: ({ question }: InterventionRecord) => question,
  context: ({ context }: InterventionRecord) => context ?? "",
  choices: ({ choices }: InterventionRecord) => choices,
  operation: ({ operation }: InterventionRecord) => operation?.arguments,
};
type Field = keyof typeof FIELDS;

/**
 * Whether a field shows the same in both. One of them may have been through the redaction of format 1, in the store or
 * in a released SDK, and then has marks with no count. It must be just what that redaction makes of the other.
 */
function sameShown(field: Field, stored: InterventionRecord, asked: InterventionRecord): boolean {
  const [before, now] = [FIELDS[field](stored), FIELDS[field](asked)];
  // Redacted again, because a later release may hide more than the one that stored it.
  if (sameJson(before, now) || sameJson(redact(before), now)) return true;
  const isUncounted = (record: InterventionRecord) => hiddenAt(record, field).some(({ chars }) => chars === null);
  return (isUncounted(stored) && isFormat1View(before, now)) || (isUncounted(asked) && isFormat1View(now, before));
}

/** An old approval must not answer a request that asks for more than it was given under. */
function shortfall(stored: InterventionRecord, asked: InterventionRecord, wanted: Requirement): string | undefined {
  if (asked.constraints && !sameJson(stored.constraints, asked.constraints)) return "other constraints";
  if (asked.editable === false && (stored.decision?.patch || stored.review?.patch)) return "edited arguments";
  if (asked.requestedBy && !sameName(stored.requestedBy ?? "", asked.requestedBy)) return "another requestedBy";

  if ((wanted.quorum ?? 1) > (stored.review?.quorum ?? 1)) return "a smaller quorum";
  return isAsStrict(stored.review, wanted) ? undefined : "other approvers";
}
