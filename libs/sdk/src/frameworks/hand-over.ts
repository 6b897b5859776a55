import { messageOf } from "../failures.ts";
import { isGateError } from "../gates/errors.ts";
import { type Allowed, toldToModel } from "./framework-run.ts";

/** Journals and reports how the tool ended. Only its first call counts. */
export type Finish = (ending: { output: unknown } | { error: unknown }) => Promise<void>;

const handed = new WeakSet<Allowed>();

/**
 * For a tool that the framework runs by itself. It may start once this resolves, and the turn cannot go on until it is
 * finished. It rejects, with words for the model, if the approval has been used.
 */
export async function handOver(name: string, allowed: Allowed): Promise<Finish> {
  if (allowed.spent || handed.has(allowed)) throw new Error(await ranAlready(name, allowed));
  handed.add(allowed);
  return new Promise((start, refuse) => {
    const running = () =>
      new Promise((resolve, reject) => {
        start(async (ending) => {
          if ("error" in ending) reject(ending.error);
          else resolve(ending.output);
          await journaled;
        });
      });
    const journaled = allowed.execute(running).then(
      () => {},
      (error) => refuse(isGateError(error) ? new Error(toldToModel(error)) : error),
    );
  });
}

/** What to tell the model of a call whose approval has been used. */
export async function ranAlready(name: string, { execute }: Allowed): Promise<string> {
  const how = await execute((): unknown => undefined).then(
    (output) => (typeof output === "string" ? `It gave: ${output}` : "Its result was lost."),
    (error) => `It failed: ${messageOf(error)}`,
  );
  return `operation_result_lost: "${name}" was started already, and is not run again. ${how}`;
}
