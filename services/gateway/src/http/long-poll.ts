import type { FastifyReply } from "fastify";
import { z } from "zod";
import type { Gateway } from "../gateway.ts";

/** @limit Asking: A long poll */
const MAX_WAIT_SECONDS = 55;

export const Wait = z.coerce
  .number()
  .min(0)
  .default(0)
  .describe(`Seconds to wait. More than ${MAX_WAIT_SECONDS} counts as ${MAX_WAIT_SECONDS}.`);

/**
 * Waits until `subscribe` reports a value, or gives `undefined` when the time is up or the connection must go.
 * Call it before the first read, so that no change can fall between the two.
 */
export function nextValue<T>(
  { held }: Gateway,
  reply: FastifyReply,
  seconds: number,
  subscribe: (report: (value: T) => void) => () => void,
): Promise<T | undefined> {
  if (seconds === 0) return Promise.resolve(undefined);
  let resolve: (value: T | undefined) => void;
  const value = new Promise<T | undefined>((settle) => {
    resolve = settle;
  });
  const finish = (result?: T) => {
    clearTimeout(timer);
    unsubscribe();
    resolve(result);
  };
  held.hold(reply, finish);
  const timer = setTimeout(finish, Math.min(seconds, MAX_WAIT_SECONDS) * 1000);
  const unsubscribe = subscribe(finish);
  return value;
}
