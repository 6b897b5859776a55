import type { Caller, ErrorCode, Instant, InterventionRecord } from "@handraise/contracts";

/** The command being applied. `at` is when it was stored, which may be long before it is applied. */
export interface Cause {
  id: string;
  namespace: string;
  caller: Caller;
  at: Instant;
  traceparent?: string;
  wake?: string;
  /** It is applied ahead of a later command, which has already seen to all that came before it. */
  ahead?: true;
}

/**
 * The record after a command: the very same object if nothing changed.
 * A refused command can still change it, as when a late decision finds that the deadline has passed.
 */
export interface Verdict<Record = InterventionRecord> {
  record: Record;
  refusal?: { code: ErrorCode } & Fault;
}

export interface Fault {
  message: string;
  /** Of a form: what is wrong with each field, by its name. */
  fields?: Record<string, string>;
}

export const refuse = <Record>(record: Record, code: ErrorCode, message: string): Verdict<Record> => ({
  record,
  refusal: { code, message },
});

/** Commands can be applied out of order and clocks differ, but a record's time never runs backwards. */
export const latest = (record: { updatedAt: Instant }, { at }: Cause): Instant =>
  at > record.updatedAt ? at : record.updatedAt;
