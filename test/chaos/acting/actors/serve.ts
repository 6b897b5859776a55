import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Refund } from "../jobs.ts";

/** The guarded action. */
export const leaveMark = (refund: unknown) => appendFileSync(process.env.MARKS, `${JSON.stringify(refund)}\n`);

/** Makes a guarded call for each line of input, and says when it has ended, and whether with an error. */
export function serveCalls(call: (refund: Refund) => Promise<unknown>) {
  createInterface(process.stdin).on("line", async (line) => {
    const [number, refund] = JSON.parse(line);
    const error = await call(refund).then(() => null, String);
    console.log(`ended ${JSON.stringify([number, error])}`);
  });
}
