import { randomUUID } from "node:crypto";
import type { Intervention, Request } from "@handraise/contracts";
import { HandraiseError } from "@handraise/contracts/errors";
import { sendable } from "../faithful-json.ts";
import { PATIENCE_MS } from "../retry.ts";
import { within } from "../signals.ts";
import { type ClaimOptions, claim, type Permit, permit, sendPatiently, tell } from "./claim.ts";
import { isUnknownCall, type Port, plainCalls, waitForResume } from "./port.ts";
import { type Refusal, waiting } from "./refusal.ts";

export const STOPPED_WAITING = "The agent stopped waiting.";
const STOPPED_FIRST = "The agent stopped before it began.";
/** Even with no time to wait for a person, asking takes some. */
const LEAST_ASKING_MS = 5000;

/**
 * A request about an operation. Without an `id`, it joins the question of an identical call, if that is open or ended
 * within the last hour and nobody has acted on it. Calls are identical if they differ at most in the deadline, the
 * priority and `callId`. Of two at once, the second is asked about when the first approval is used.
 */
export type Guarded<Arguments = unknown> = Omit<Request, "operation"> & {
  operation: { name: string; arguments?: Arguments; callId?: string };
};

export interface AuthorizeOptions extends ClaimOptions {
  /** After this long the outcome is `waiting`. The question stays open for the same call to join. */
  waitMs?: number;
  /** Aborting only stops the wait. With this it also withdraws the question. */
  withdrawOnAbort?: boolean;
  /** Called when the question is stored and open. */
  onAsked?(intervention: Intervention): void;
}

/** Asks, waits and redeems. Whoever gets a permit may run the operation, once. */
export async function authorize<Arguments>(
  port: Port,
  given: Guarded<Arguments>,
  options: AuthorizeOptions = {},
): Promise<Permit<Arguments> | Refusal> {
  // What runs is this copy, so it is what was shown, whatever happens to the caller's object during the wait.
  const request: Guarded<Arguments> = JSON.parse(sendable(given));
  const joins = request.id === undefined && request.gateId === undefined;
  const until = Date.now() + (options.waitMs ?? Infinity);
  for (let key = options.key ?? randomUUID(); ; key = randomUUID()) {
    const result = await attempt(port, request, until, { ...options, key });
    // An identical call shared the question, and has used or withdrawn it. This one needs its own.
    const isWithdrawn = result.outcome === "cancelled" && result.resume?.reason === STOPPED_WAITING;
    if (!joins || (result.outcome !== "already_redeemed" && !isWithdrawn)) return result;
  }
}

async function attempt<Arguments>(
  port: Port,
  request: Guarded<Arguments>,
  until: number,
  options: AuthorizeOptions & { key: string },
): Promise<Permit<Arguments> | Refusal> {
  options.signal?.throwIfAborted();
  const { intervention, receipt } = await ask(port, request, until, options);
  const { id, result } = intervention;
  let resume = result;
  try {
    options.signal?.throwIfAborted();
    if (result && receipt && !result.operation?.patch) {
      return permit(
        port,
        { resume: result, receipt, arguments: (request.operation.arguments ?? {}) as Arguments },
        options,
      );
    }
    if (!result) options.onAsked?.(intervention);
    resume ??= await within(until, options.signal, (signal) => waitForResume(port, id, signal, options));
    const claimed = resume ? await claim(port, resume, request.operation, options) : waiting(id);
    options.signal?.throwIfAborted();
    return claimed;
  } catch (error) {
    if (!options.signal?.aborted) throw error;
    const withdrawal = options.withdrawOnAbort ? [plainCalls.cancel(id, STOPPED_WAITING), plainCalls.ack(id)] : [];
    const unused = plainCalls.report(id, { status: "failed", summary: STOPPED_FIRST, key: options.key });
    await tell(port, resume?.outcome === "approved" ? [unused, ...withdrawal] : withdrawal, options);
    throw error;
  }
}

async function ask(port: Port, request: Request, until: number, options: AuthorizeOptions & { key: string }) {
  const call = plainCalls.attempt(request, options.key);
  let outage = new HandraiseError("unavailable", "handraise did not answer in time.");
  const onRetry = (error: HandraiseError) => {
    outage = error;
    options.signal?.throwIfAborted();
    options.onRetry?.(error);
  };
  // A call that is under way is not cut short for a withdrawal, which needs the id from its answer.
  const abort = options.withdrawOnAbort ? undefined : options.signal;
  const patienceMs = Math.min(options.patienceMs ?? PATIENCE_MS, until - Date.now());
  const answer = await within(Math.max(until, Date.now() + LEAST_ASKING_MS), abort, (signal) =>
    sendPatiently<{ intervention: Intervention; receipt?: string }>(port, call, { signal, patienceMs, onRetry }),
  ).catch((error) => {
    if (!isUnknownCall(error)) throw error;
    throw new HandraiseError(
      "not_found",
      `This handraise is too old to redeem approvals, or the URL is wrong: ${error.message}`,
    );
  });
  if (!answer) throw outage;
  return answer;
}
