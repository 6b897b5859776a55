import { isUnavailable, type Queued } from "@handraise/bus";
import { redactText } from "@handraise/contracts";
import type { Running } from "@handraise/runtime";
import { Counter } from "prom-client";
import type { Bus, Context } from "../uses.ts";

const FIRST_WAIT_MS = 1000;
/** @limit Callbacks and notifications: The wait between attempts, which starts at up to 1 s and doubles */
const MAX_WAIT_MS = 5 * 60_000;
/** @limit Callbacks and notifications: A `Retry-After` that is honoured */
const MAX_RETRY_AFTER_MS = 24 * 3600_000;
/** @limit Callbacks and notifications: Second and later retries that one replica makes in a second */
const RETRIES_PER_SECOND = 100;

/** An attempt that did not get through. Operators read the message, so it never names the target. */
export class DeliveryFailure extends Error {
  override name = "DeliveryFailure";

  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** One kind of thing that is carried to the outside. Each has its own queue, so none delays another. */
export interface Courier<Parcel> {
  name: string;
  /** First attempts in hand on all replicas together. There may be as many retries beside them. */
  atOnce: number;
  /** Without it, there is no end to the retries. */
  giveUpAfterMs?: number;
  /** With this, senders take turns, so that one with many parcels does not hold back the others'. */
  senderOf?(parcel: Parcel): string;
  /** Throws to be called again later. `id` is the same each time. `"idle"` says that nothing had to be sent. */
  deliver(parcel: Parcel, id: string): Promise<unknown>;
}

/** Doubles with each failure, and is spread out so that what failed together does not come back together. */
export function retryWaitMs(failures: number, retryAfterMs: number): number {
  const backoff = Math.min(MAX_WAIT_MS, FIRST_WAIT_MS * 2 ** failures) * (0.5 + Math.random() / 2);
  return Math.ceil(Math.max(backoff, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS)));
}

/**
 * Gives each retry a turn, as the milliseconds until it. Thousands of targets that fail together would otherwise
 * come back faster than the store can write, and be in the way of the healthy ones.
 */
export function retryTurns(): () => number {
  let booked = 0;
  return () => {
    const now = Date.now();
    booked = Math.min(Math.max(booked, now) + 1000 / RETRIES_PER_SECOND, now + MAX_WAIT_MS);
    return booked - now;
  };
}

export const post = <Parcel>(
  bus: Bus,
  { name, senderOf }: Courier<Parcel>,
  id: string,
  parcel: Parcel,
): Promise<void> => bus.outbox.queue<Parcel>(name).add(id, parcel, senderOf?.(parcel));

/** Delivers what has been posted for this courier, together with the other replicas. */
export function startCourier<Parcel>(context: Context, courier: Courier<Parcel>): Promise<Running> {
  const { name, atOnce, giveUpAfterMs = Infinity } = courier;
  const attempts = attemptCounter(context);
  // A series that is born at 1 shows no increase, and its alert would miss the first failure.
  for (const result of ["done", "failed", "given_up"]) attempts.inc({ courier: name, result }, 0);
  const nextTurn = retryTurns();

  async function attempt({ id, body, failures, queuedAt }: Queued<Parcel>): Promise<number | undefined> {
    try {
      if ((await courier.deliver(body, id)) !== "idle") attempts.inc({ courier: name, result: "done" });
      return undefined;
    } catch (error) {
      // Our own outage says nothing about the target. The queue offers it again.
      if (isUnavailable(error)) throw error;
      const failure = error instanceof DeliveryFailure ? error : undefined;
      const fields = {
        courier: name,
        id,
        failures,
        ...(failure ? { why: redactText(failure.message) } : { err: error }),
      };
      const givenUp = Date.now() - Date.parse(queuedAt) > giveUpAfterMs;
      attempts.inc({ courier: name, result: givenUp ? "given_up" : "failed" });
      if (givenUp) return void context.log.error(fields, "a delivery was given up");
      context.log[failures === 0 || !failure ? "warn" : "debug"](fields, "a delivery failed and will be tried again");
      // One failure may be a healthy target's bad moment, so the first retry does not stand in line.
      return Math.max(retryWaitMs(failures, failure?.retryAfterMs ?? 0), failures === 0 ? 0 : nextTurn());
    }
  }

  return context.bus.outbox.queue<Parcel>(name).work(atOnce, attempt, { inLines: courier.senderOf !== undefined });
}

function attemptCounter({ metrics }: Context): Counter {
  const name = "handraise_outbound_attempts_total";
  const help = "Attempts to deliver an HTTP resume or a notification: done, failed or given_up.";
  const shared = metrics.getSingleMetric(name) as Counter | undefined;
  return shared ?? new Counter({ name, help, labelNames: ["courier", "result"], registers: [metrics] });
}
