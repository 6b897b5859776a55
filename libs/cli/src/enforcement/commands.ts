import type { Command } from "commander";
import { failingWith, withQuestionOptions } from "../interventions/question-options.ts";
import { clientCommand, dataOption, duration, filled, outputOption } from "../options.ts";
import { note } from "../output/index.ts";
import { EXIT_ERROR } from "../terminal.ts";
import { NOT_RUN } from "./exit-codes.ts";
import type { RunOptions } from "./run.ts";
import type { VerifyOptions } from "./verify.ts";

export function enforcementCommands(program: Command): void {
  const run = failingWith(NOT_RUN.error, clientCommand(program.enablePositionalOptions(), "run <command...>"))
    .usage("[options] -- <command...>")
    .summary("run a command once a person has approved it")
    .description(
      "Run a command once a person has approved it, and exit with its code. If it did not run: 121 denied, " +
        "122 ended otherwise, 123 its approval was used before, 124 still waiting, 125 an error, 126 or 127 cannot start.\n\n" +
        "The operation's arguments are `{argv, cwd}`. No shell is involved, so write `sh -c '…'` for a pipe. The " +
        "command gets its receipt in HANDRAISE_RECEIPT. Without --id, each run needs an approval of its own.\n\n" +
        "With `-o json`, standard error ends with `{id, outcome, code, message}`, which tells the command's own " +
        "codes from those above. A signal withdraws the question as it does for `ask`, and is passed on once the " +
        "command runs. The exit code is then 128 plus the signal's number.",
    )
    .passThroughOptions()
    .option("--question <text>", "what to ask (default: the command)", filled)
    .option("--operation <name>", "the name that policies and receipts know it by", filled, "run")
    .option("--accept-edits", "let the person change the command and its folder")
    .option("--wait <duration>", "stop waiting after this long; the same command again goes on waiting", duration);
  withQuestionOptions(run).action(async (argv: string[], options: RunOptions) => {
    try {
      process.exitCode = await (await import("./run.ts")).run(argv, options);
    } catch (error) {
      note(`handraise: ${(error as Error).message}`);
    }
  });

  failingWith(EXIT_ERROR, program.command("verify [receipt]"))
    .summary("check a receipt")
    .description(
      "Check that a receipt (default: HANDRAISE_RECEIPT) allows an operation now. " +
        "Exits with 0 if it does, 1 if it does not, 3 on an error.",
    )
    .requiredOption("--operation <name>", "what is about to be run", filled)
    .option("--arguments <json>", "its arguments, or @file")
    .option("--agent <id>", "accept only this agent's", filled)
    .option("-n, --namespace <name>", "accept only this namespace's", filled)
    .option("--keys <file>", "a copy of /.well-known/jwks.json, so that nothing is fetched", filled)
    .option("--url <url>", "the gateway that has the keys (env: HANDRAISE_URL)")
    .addOption(dataOption())
    .addOption(outputOption())
    .action(async (receipt: string | undefined, options: VerifyOptions) => {
      process.exitCode = await (await import("./verify.ts")).verify(receipt, options);
    });
}
