import { CommanderError } from "commander";
import { programFor } from "./program.ts";
import type { Services } from "./services.ts";
import { EXIT_ERROR, printable } from "./terminal.ts";

/** Runs the command that the process was started with. */
export async function run(services: Services): Promise<void> {
  try {
    await programFor(services).parseAsync();
  } catch (error) {
    if (!(error instanceof CommanderError)) console.error(`handraise: ${printable((error as Error).message ?? error)}`);
    const usual = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_ERROR;
    process.exitCode = (error as { failure?: number }).failure ?? usual;
    // A start that fails halfway leaves timers behind, which would keep the process alive.
    setTimeout(() => process.exit(), 1000).unref();
  }
}
