import { type Command, Option } from "commander";
import { clientCommand, filled, repeated } from "../options.ts";
import { EXIT_ERROR } from "../terminal.ts";
import type { AskOptions } from "./ask.ts";
import { failingWith, withQuestionOptions } from "./question-options.ts";

export function askCommand(program: Command): void {
  // In `handraise ask "$QUESTION" && deploy`, a question that reads "--version" or "--help" must not exit with 0.
  const command = failingWith(EXIT_ERROR, clientCommand(program.enablePositionalOptions(), "ask <question>"))
    .summary("ask a person and wait")
    .description(
      "Ask a person and wait. Exits with 0 if approved, 1 if denied, 2 if it ended otherwise, 3 on an error.\n\n" +
        "An approval with other arguments exits with 2. A reviewer can edit them only with `-o json`, which " +
        "prints the resume and its `operation.patch`. Even `ask --help` exits with 3, since a variable could hold " +
        "that text, so use `handraise help ask`.\n\n" +
        "An answer is all that goes to standard output. Once the question is stored, no outage ends the wait. A " +
        "signal exits with 3, and withdraws a question that has no --id, since nothing could find its answer. One " +
        "with an id stays open, and the same command goes on waiting for it.",
    )
    .option("--choice <value>", "offer a choice and print the chosen one; repeat it for each", repeated)
    .addOption(new Option("--text", "ask for text and print it").conflicts("choice"))
    .addOption(new Option("--inform", "only wait until a person has seen it").conflicts(["choice", "text"]))
    .addOption(
      new Option(
        "--form <schema>",
        "ask for the fields of this JSON Schema, or @file, and print them as JSON",
      ).conflicts(["choice", "text", "inform", "constraints"]),
    )
    .option("--constraints <json>", "a JSON Schema for the answer, or @file")
    .option("--operation <name>", "what would be run", filled)
    .option("--arguments <json>", "its arguments, or @file")
    .option("--view <json>", 'how the inbox draws them, such as {"kind":"shell","text":"/command"}, or @file')
    .option("--accept-edits", "exit with 0 also if the arguments were edited; needs -o json")
    .addOption(new Option("--no-edits", "let nobody edit the arguments, also with -o json").conflicts("acceptEdits"));
  withQuestionOptions(command).action(async (question: string, options: AskOptions) => {
    process.exitCode = await (await import("./ask.ts")).ask(question, options);
  });
}
