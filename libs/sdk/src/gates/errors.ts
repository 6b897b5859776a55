import type { Outcome, Person } from "@handraise/contracts";

/** What each code's error carries besides its message. */
export interface GateErrorDetails {
  /** The call was denied. `response` has the reason, the time, and the decision's metadata with `decidedBy`. */
  approval_denied: {
    interruptId: string;
    response: { reason: string | null; time: string; metadata: { decidedBy: Person | null; [key: string]: unknown } };
  };
  /** Nobody decided on the call before its `deadline`. */
  approval_expired: { interruptId: string; now: string; deadline: string | null };
  /** The call's question was cancelled or orphaned, as `outcome` says. */
  approval_cancelled: { interruptId: string; outcome: Outcome; reason: string | null };
  /** Something other than this turn has used the approval. */
  approval_redeemed: { interruptId: string };
  /** `resume` was given a review that is not this turn's. */
  approval_interrupt_mismatch: { expected: string | null; actual: string };
  /**
   * The schema changed a reviewer's patch, or a snapshot or a replay has other arguments. `expected` and `actual` are
   * digests, so that no secret reaches a log.
   */
  approval_arguments_mismatch: { expected: string; actual: string };
  /** The call's arguments do not pass its schema. */
  invalid_arguments: { operation: string };
  /** A control blocked the call. */
  operation_blocked: { operation: string; reason: string };
  /** A process died inside the call, and the question whether it happened was denied or cancelled. */
  operation_in_doubt: { operation: string; interruptId: string };
  /** The call happened, and there is no `recover` to find its result. */
  operation_result_lost: { operation: string; interruptId: string };
  /** A replay called an unreviewed operation with other arguments. */
  turn_diverged: { operation: string };
  /** The turn's id belongs to another function or input. */
  turn_conflict: { turnId: string };
  /** `gates.operation` was given an `unsafe_once` operation that no control matches. */
  unsafe_once_requires_control: { operation: string };
}

export type GateErrorCode = keyof GateErrorDetails;

export class GateError<Code extends GateErrorCode = GateErrorCode> extends Error {
  override name = "GateError";

  constructor(
    readonly code: Code,
    message: string,
    readonly details: GateErrorDetails[Code],
  ) {
    super(message);
  }
}

/** With a code, it also narrows `details`. */
export const isGateError = <Code extends GateErrorCode>(error: unknown, code?: Code): error is GateError<Code> =>
  error instanceof GateError && (code === undefined || error.code === code);

export interface StoredError {
  name: string;
  message: string;
  code?: string | number;
  details?: unknown;
}

export function storedError(error: unknown): StoredError {
  if (!(error instanceof Error)) return { name: "Error", message: String(error) };
  const { name, message, code } = error as StoredError;
  return {
    name,
    message,
    ...((typeof code === "string" || typeof code === "number") && { code }),
    ...(isGateError(error) && { details: error.details }),
  };
}

export function restoredError({ message, details, ...fields }: StoredError): Error {
  if (!details) return Object.assign(new Error(message), fields);
  return new GateError(fields.code as GateErrorCode, message, details as GateErrorDetails[GateErrorCode]);
}
