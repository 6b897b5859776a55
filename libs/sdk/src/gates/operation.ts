import { Id, Idempotency, JsonObject, operationDigest, parse } from "@handraise/contracts";
import { z } from "zod";
import { argumentsAsJson, type Schema, schemaIn, validated } from "./arguments.ts";
import { type Approval, authorize } from "./authorize.ts";
import { aFunction, matches, type OperationInfo } from "./controls.ts";
import { GateError } from "./errors.ts";
import { currentExecution, type Policy } from "./execution.ts";

export interface OperationContext {
  turnId: string;
  /** The same for this call in every process, and for no other call. Pass it to an API that takes such a key. */
  idempotencyKey: string;
  /** Present if the call was reviewed. Pass it to a service that checks receipts. */
  receipt?: string;
}

export interface OperationDefinition<Input, Args, Result> extends Partial<OperationInfo> {
  name: string;
  /**
   * A `pure` result is journaled with the next write, and an `idempotent` one afterwards. Both run again after a crash
   * or an uncaught error. An `unsafe_once` call is journaled before and after, and needs a control that matches.
   */
  idempotency: Idempotency;
  /**
   * A Standard Schema, whose output controls and reviewers see. Edited arguments must pass it unchanged. Without one,
   * an edit can only replace values with others of their type.
   */
  schema?: Schema<Input, Args>;
  run(args: Args, context: OperationContext): Result;
  /** Finds the result of a call whose process died, once a person has said that it happened. */
  recover?(args: Args, context: OperationContext): NoInfer<Awaited<Result> | Promise<Awaited<Result>>>;
}

const Definition = z.strictObject({
  name: Id,
  kind: z.string().default("operation"),
  source: z.string().default("local"),
  metadata: JsonObject.default({}),
  idempotency: Idempotency,
  schema: z.custom(schemaIn, "must be a Standard Schema, such as one of Zod's").optional(),
  run: aFunction,
  recover: aFunction.optional(),
});

export function defineOperation<Input, Args, Result>(
  policy: Policy,
  definition: OperationDefinition<Input, Args, Result>,
): (args: Input) => Promise<Awaited<Result>> {
  const { name, kind, source, metadata, idempotency } = parse(Definition, definition);
  const operation = { name, kind, source, metadata, idempotency };
  const { schema } = definition;
  if (idempotency === "unsafe_once" && !policy.controls.some((control) => matches(control, operation))) {
    const message = `"${name}" is unsafe_once, so a control must match it.`;
    throw new GateError("unsafe_once_requires_control", message, { operation: name });
  }

  return async (given): Promise<Awaited<Result>> => {
    const execution = currentExecution(name);
    // The other gates' controls would be consulted in place of its own.
    if (execution.policy !== policy) throw new Error(`"${name}" belongs to other gates than this turn does.`);
    const copy = argumentsAsJson(name, given);
    return execution.track(name, async () => {
      const valid = await validated(name, schema, copy);
      const shown = argumentsAsJson(name, valid);
      const effect = await execution.identify(
        name,
        operationDigest({ name, arguments: shown }),
        idempotency === "pure",
      );
      const { turnId, uid } = execution.journal;
      const context = { turnId, idempotencyKey: `${uid}-${effect.id}` };
      const args = ({ patched }: Approval) => (patched ? patched.arguments : valid) as Args;
      const recover = definition.recover && ((approval: Approval) => definition.recover?.(args(approval), context));
      const permit = await authorize(execution, { operation, effect, arguments: shown, schema, recover });
      return permit((approval) => definition.run(args(approval), { ...context, receipt: approval.receipt }));
    }) as Promise<Awaited<Result>>;
  };
}
