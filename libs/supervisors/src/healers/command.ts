import { resolve } from "node:path";
import { z } from "zod";
import { runOrFail } from "../run.ts";
import { type Healer, tail } from "./healer.ts";

export const CommandConfig = z.strictObject({
  kind: z.literal("command").describe("Runs `argv` in the file's folder, with no shell."),
  argv: z
    .array(z.string(), { error: 'expected a list such as ["./restart.sh", "now"], because no shell is used' })
    .refine(([program]) => program, "must name a program"),
  env: z
    .record(z.string(), z.string())
    .optional()
    .describe("Variables for the command, such as the worker's own token."),
  logFile: z
    .string()
    .min(1)
    .optional()
    .describe("Where the command sends the output of a worker that it leaves running, for `voice logs`."),
});

export function commandHealer({ argv, env, logFile }: z.infer<typeof CommandConfig>, cwd: string): Healer {
  return {
    async restart(signal) {
      await runOrFail(argv, { signal, cwd, env });
    },
    async logs(options) {
      if (!logFile) throw new Error('A command healer has no supervisor to ask. Give it a "logFile".');
      return tail([resolve(cwd, logFile)], options);
    },
  };
}
