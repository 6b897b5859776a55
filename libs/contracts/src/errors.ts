/** Every refusal has one of these codes. The number is its HTTP status. */
export const ERROR_STATUS = {
  /** The call is malformed. The message names the field. */
  invalid_request: 400,
  /** The token is missing, unknown or revoked. */
  unauthorized: 401,
  /** The token's role, namespace or agent does not allow this, or this person has no say. */
  forbidden: 403,
  /** There is no such thing, or it is another agent's. A queued request is not found until it is applied. */
  not_found: 404,
  /** The id already belongs to a different request. */
  request_conflict: 409,
  /** Another decision came first, and it stands. */
  decision_conflict: 409,
  /** The digest is not that of the operation. */
  digest_mismatch: 409,
  /** The execution has another interaction open. */
  already_open: 409,
  /** Another process has claimed this resume. */
  already_claimed: 409,
  /** The approval was used before, under another key. */
  already_redeemed: 409,
  /** The run has been reported, and the first report stands. */
  already_reported: 409,
  /** The question ended without an approval. */
  not_approved: 409,
  /** There is no run to report, since the approval was not redeemed. */
  not_redeemed: 409,
  /** The task has already ended. */
  task_ended: 409,
  /** The question is still open. */
  not_final: 409,
  /** The question expired, was orphaned or was cancelled, so it cannot be decided. */
  stale: 410,
  /** The body, or a part of it, is past its limit. */
  too_large: 413,
  /** The answer or the edit does not fit the question, which stays open. */
  invalid_answer: 422,
  /**
   * A limit is reached. `retryAfterMs` in the body and `Retry-After` say how long to wait. An agent at its limit of
   * open questions can still repeat, cancel and acknowledge them.
   */
  rate_limited: 429,
  /** handraise has a fault, and its log has the cause. */
  internal: 500,
  /** It could not be done now, and may still be applied. Repeating the call is safe. */
  unavailable: 503,
  /** The store has no room for new work. What is open can still be decided. */
  store_full: 507,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** What HTTP would answer. */
export interface Reply<Body = unknown> {
  status: number;
  body: Body;
}

export interface ErrorBody {
  error: { code: ErrorCode; message: string };
  [explanation: string]: unknown;
}

/** A refusal that the caller is meant to read. `details` stand beside `error` in the answer. */
export class HandraiseError extends Error {
  override name = "HandraiseError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: Record<string, unknown> = {},
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  static from({ error, ...details }: ErrorBody): HandraiseError {
    return new HandraiseError(error.code, error.message, details);
  }

  get status(): number {
    return ERROR_STATUS[this.code];
  }

  get body(): ErrorBody {
    return { error: { code: this.code, message: this.message }, ...this.details };
  }
}

export function isErrorBody(body: unknown): body is ErrorBody {
  return typeof (body as Partial<ErrorBody> | null)?.error?.code === "string";
}
