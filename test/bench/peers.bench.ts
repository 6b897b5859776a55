import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { Stack } from "../stack/stack.ts";
import { bareSides } from "./job/bare.ts";
import { embedded, handraiseSide } from "./job/handraise.ts";
import { compare } from "./job/side.ts";
import type { Bench } from "./measure.ts";
import { restateSide } from "./peers/restate.ts";

/** So that what a burst leaves to be archived is done in its own time, and not in a peer's. */
export const ARCHIVING_SOON = { HANDRAISE_ARCHIVE_DELAY_MS: "500" };

/** The peers are installed in their own folder, outside the product's dependencies. */
export function installPeers() {
  const cwd = new URL("peers/", import.meta.url);
  if (!existsSync(new URL("node_modules", cwd))) execSync("npm ci --ignore-scripts --loglevel=error", { cwd });
}

export default async function (bench: Bench) {
  installPeers();
  const stack = await Stack.start({ env: ARCHIVING_SOON });
  try {
    const peers = { Restate: await restateSide(stack), "Restate, one partition": await restateSide(stack, 1) };
    const ours = {
      "separate services": await handraiseSide(stack, "nats"),
      "handraise up": await handraiseSide(await embedded(stack, ARCHIVING_SOON), "nats"),
    };
    const floor = { "bare call and write": (await bareSides(stack)).httpAndWrite };
    const figures = await compare(bench, { ...ours, ...peers, ...floor });
    for (const peer of Object.keys(peers)) {
      for (const name of Object.keys({ ...ours, ...floor })) {
        for (const [figure, value] of Object.entries(figures[name])) {
          bench.report(`${name} against ${peer}: ${figure}`, value / figures[peer][figure], "×");
        }
      }
    }
  } finally {
    await stack.close();
  }
}
