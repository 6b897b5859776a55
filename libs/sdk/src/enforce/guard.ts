import { messageOf } from "../failures.ts";
import { type AuthorizeOptions, authorize, type Guarded } from "./authorize.ts";
import type { Permit } from "./claim.ts";
import type { Port } from "./port.ts";
import type { Refusal } from "./refusal.ts";

export type Action<Arguments, Value> = (args: Arguments, permit: Omit<Permit<Arguments>, "report">) => Value;

export interface Ran<Value, Arguments = unknown> extends Omit<Permit<Arguments>, "outcome" | "report"> {
  outcome: "ran";
  value: Value;
}

export interface GuardOptions<Value = unknown> extends AuthorizeOptions {
  /** For an action that fails without throwing: what went wrong, if this value is a failure. */
  failure?(value: Value): string | undefined;
}

/** Asks, redeems, acts and reports. What the action throws is reported and thrown on. */
export async function guard<Arguments, Value>(
  port: Port,
  request: Guarded<Arguments>,
  act: Action<Arguments, Value>,
  options: GuardOptions<Awaited<Value>> = {},
): Promise<Ran<Awaited<Value>, Arguments> | Refusal> {
  const permit = await authorize(port, request, options);
  return permit.outcome === "approved" ? actOn(permit, act, options) : permit;
}

/** A report that is lost does not hide what the action did. */
async function actOn<Arguments, Value>(
  { report, ...permit }: Permit<Arguments>,
  act: Action<Arguments, Value>,
  { failure, onError = () => {} }: Pick<GuardOptions<Awaited<Value>>, "failure" | "onError">,
): Promise<Ran<Awaited<Value>, Arguments>> {
  let value: Awaited<Value>;
  try {
    value = await act(permit.arguments, permit);
  } catch (error) {
    await report("failed", messageOf(error)).catch(onError);
    throw error;
  }
  const fault = failure?.(value);
  await report(fault === undefined ? "succeeded" : "failed", fault).catch(onError);
  return { ...permit, outcome: "ran", value };
}
