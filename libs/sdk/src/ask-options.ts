import type { Intervention, Request } from "@handraise/contracts";
import type { CallOptions } from "./link.ts";

export interface RequestOptions extends CallOptions {
  /**
   * If the id's question ended with no decision, asks anew as `<id>.again-1`, then `<id>.again-2`. A rerun joins the
   * one that is open, and a decision on the old id does not count for it. A denial is never asked again.
   */
  again?: boolean;
}

/** `again` may also stand beside the id that it is about. */
export type Asking = Request & Pick<RequestOptions, "again">;

export interface AskOptions extends RequestOptions {
  /** Aborting only stops the wait, so that a restarted agent can ask again. With this it also cancels the question. */
  withdrawOnAbort?: boolean;
  /** With `false`, call `acknowledge` yourself once you have acted on the resume. */
  acknowledge?: boolean;
  /** Called once the question is stored and open. */
  onAsked?(intervention: Intervention): void;
}
