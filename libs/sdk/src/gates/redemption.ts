import { type Report, type Resume, stableId } from "@handraise/contracts";
import { claimIfOffered, reportInBackground } from "../agent-port.ts";
import { messageOf } from "../failures.ts";
import { GateError } from "./errors.ts";
import type { Execution } from "./execution.ts";

/** The review that approved a call, and the arguments that it was asked about. */
export interface Approved {
  resume: Resume;
  arguments: unknown;
}

// The journal lets a call run once, so every process that holds it may use one key.
const keyOf = ({ journal }: Execution, { resume }: Approved) => stableId(journal.uid, resume.interventionId);

/** Returns the receipt. The resume is kept, since it wakes the turn again after a crash. */
export async function redeem(execution: Execution, approved: Approved): Promise<string | undefined> {
  const { resume } = approved;
  if (!resume.operation) return undefined;
  const operation = { name: resume.operation.name, arguments: approved.arguments };
  const options = { key: keyOf(execution, approved), acknowledge: false, patienceMs: Infinity };
  const permit = await execution.orHalt(claimIfOffered(execution.policy.agent.link, resume, operation, options));
  if (!permit || permit.outcome === "approved") return permit?.receipt;
  throw new GateError("approval_redeemed", permit.message, { interruptId: permit.id });
}

export function report(execution: Execution, approved: Approved, status: Report["status"], summary?: string): void {
  const { interventionId, operation } = approved.resume;
  const key = keyOf(execution, approved);
  if (operation) reportInBackground(execution.policy.agent.link, interventionId, { status, summary, key });
}

/** Runs the call's function, and reports how it ended. */
export async function reported<T>(execution: Execution, approved: Approved, work: () => T): Promise<Awaited<T>> {
  try {
    const value = await work();
    report(execution, approved, "succeeded");
    return value;
  } catch (error) {
    report(execution, approved, "failed", messageOf(error));
    throw error;
  }
}
