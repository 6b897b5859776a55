import { say } from "./guest/cache.ts";

/** A part of a stage that the later parts can do without. */
export type Step = (name: string, run: () => Promise<unknown>) => Promise<void>;

/** A new start is dear, so a stage goes on after a step that fails, and fails at its end. */
export async function inSteps(stage: (step: Step) => Promise<void>, skip?: RegExp) {
  const failed: string[] = [];
  await stage(async (name, run) => {
    if (skip?.test(name)) return say(`skipped: ${name}`);
    try {
      await run();
      say(`ok: ${name}`);
    } catch (error) {
      say(`FAILED: ${name}`);
      console.error(error);
      failed.push(name);
    }
  });
  if (failed.length > 0) throw new Error(`These steps failed: ${failed.join("; ")}.`);
}
