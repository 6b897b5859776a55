import { type ErrorCode, HandraiseError } from "@handraise/contracts/errors";

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** For `catch`: a refusal gives undefined, if it has this code or none is named. All else is thrown on. */
export const ignoreRefusal =
  (code?: ErrorCode) =>
  (error: unknown): undefined => {
    if (!(error instanceof HandraiseError) || error.code !== (code ?? error.code)) throw error;
  };
