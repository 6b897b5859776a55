import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { delimiter, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { launch, type Running } from "../enforcement/running.ts";
import { ROOT, type Scope } from "../stack/processes.ts";
import { PACKAGE } from "./venv.ts";

export const EXAMPLES = join(ROOT, "examples/python");
export const NO_TELEMETRY = {
  DO_NOT_TRACK: "1",
  OTEL_SDK_DISABLED: "true",
  LANGSMITH_TRACING: "false",
  OPENAI_AGENTS_DISABLE_TRACING: "1",
  PYDANTIC_AI_NO_VERSION_CHECK: "1",
};

export type Fork = (
  argv: string[],
  options: { env: Record<string, string>; cwd: string },
) => Promise<Running & { output(): string }>;

/** Importing the frameworks takes seconds, so one parent does it, and each script is a real process forked from it. */
export async function warmPython(scope: Scope, python: string, ...imports: string[]): Promise<Fork> {
  const home = scope.tempDir();
  const socket = join(home, "orders");
  const PYTHONPATH = [join(PACKAGE, "src"), EXAMPLES].join(delimiter);
  const env = { ...NO_TELEMETRY, HOME: home, PYTHONPATH };
  const parent = launch(python, [join(PACKAGE, "tests/warm.py"), socket, ...imports], { env });
  scope.defer(parent.kill);
  const failed = parent.ended.then((output) => Promise.reject(new Error(output)));
  failed.catch(() => {});
  while (!existsSync(socket)) await Promise.race([failed, delay(50)]);

  return async (argv, options) => {
    const child = connect(socket).setEncoding("utf8");
    let printed = "";
    child.on("data", (text) => (printed += text)).write(`${JSON.stringify({ argv, ...options })}\n`);
    const output = () => printed.slice(printed.indexOf("\n") + 1);
    const ended = once(child, "close").then(output);
    while (!printed.includes("\n")) await Promise.race([once(child, "data"), failed]);
    const signal = (name: NodeJS.Signals) => {
      try {
        if (!child.destroyed) process.kill(-Number.parseInt(printed, 10), name);
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    };
    async function kill() {
      signal("SIGKILL");
      await ended;
    }
    scope.defer(kill);
    return { ended, output, signal, kill };
  };
}
