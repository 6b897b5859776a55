const MESSAGES = {
  /** A person said no, and `reason` is theirs. */
  denied: "A person denied this action.",
  /** The deadline passed. */
  expired: "Nobody decided in time. This is not a refusal.",
  /** The question was withdrawn. */
  cancelled: "The request for approval was withdrawn.",
  /** The question's call or task ended. */
  orphaned: "The request for approval was closed before anybody decided.",
  /**
   * handraise refused the question, did not take it within 15 s, or was silent 15 s past the deadline. `onError` of
   * `connect` gets the cause.
   */
  unavailable: "No approval could be had, because the approval service failed. This is not a refusal.",
  /**
   * The edited arguments do not pass the tool's schema unchanged. With a plain JSON Schema, an edit may only replace
   * values with others of their type.
   */
  invalid_edit: "A person approved this action with changes that the tool cannot take.",
  /** The tool ran and threw. Only a `ToolError`'s message reaches the model. */
  failed: "A person approved this action, but it then failed.",
  /** The same call is already waiting or running, here or in another process. */
  duplicate: "The same action is already being handled. Do not call the tool again.",
};

/** What the model gets in place of the tool's result. */
export interface NotRun {
  status: keyof typeof MESSAGES;
  message: string;
  reason?: string;
}

export function notRun(status: NotRun["status"], reason?: string | null): NotRun {
  const nothingHappened = status !== "failed" && status !== "duplicate";
  const message = `${MESSAGES[status]}${nothingHappened ? " The action was not carried out. Tell the caller." : ""}`;
  return { status, message, ...(reason && { reason }) };
}
