import { isAbsolute } from "node:path";
import { isObject } from "@handraise/contracts";
import type { HandraiseError, Ran, Refusal } from "@handraise/sdk";
import { agentFor } from "../agent.ts";
import { approveHint } from "../interventions/describe.ts";
import { detailsOf, type QuestionOptions } from "../interventions/question-options.ts";
import { note } from "../output/index.ts";
import { oneLine, shellWord } from "../terminal.ts";
import { type CommandLine, codeAfter, type Exit, runChild, STOP_SIGNALS } from "./child.ts";
import { NOT_RUN } from "./exit-codes.ts";

export interface RunOptions extends QuestionOptions {
  question?: string;
  operation: string;
  acceptEdits?: true;
  wait?: number;
}

const QUESTION_CHARS = 200;

/** A long command is left to the arguments, since part of one could mislead. */
function questionFor(argv: string[]): string {
  const typed = argv.map(shellWord).join(" ");
  return typed.length <= QUESTION_CHARS ? `Run ${typed}` : "Run this command?";
}

function faultInEdit(edited: unknown): string | undefined {
  const isWord = (word: unknown): word is string => typeof word === "string" && !word.includes("\0");
  const { argv, cwd, ...more } = isObject(edited) ? edited : {};
  if (!Array.isArray(argv) || !argv[0] || !argv.every(isWord)) return "argv must be a list of words.";
  if (!isWord(cwd) || !isAbsolute(cwd)) return "cwd must be an absolute path.";
  return Object.keys(more).length > 0 ? "a command has only argv and cwd." : undefined;
}

/** Asks, runs the command if it is approved, and returns the exit code. */
export async function run(argv: string[], options: RunOptions): Promise<number> {
  if (!argv[0]) throw new Error("The command is empty.");
  // Node has already put this in place of each byte that is not UTF-8.
  if (argv.some((word) => word.includes("\ufffd"))) throw new Error("The command holds bytes that are not UTF-8.");
  const request = {
    ...(await detailsOf(options)),
    question: options.question ?? questionFor(argv),
    operation: { name: options.operation, arguments: { argv, cwd: process.cwd() } },
    editable: options.acceptEdits ? undefined : false,
  };
  const stop = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => stop.abort(name));
  let outage: string | undefined;
  const onRetry = ({ code, message }: HandraiseError) => {
    if (code !== outage) note(`${message} Trying again.`);
    outage = code;
  };
  const onError = (error: unknown) => note(`handraise was not told: ${(error as Error).message}`);
  const agent = await agentFor(options, { onRetry, onError });
  const attempt = (id: string | undefined) =>
    agent.guard(
      { ...request, id },
      (approved: CommandLine, { receipt, edited }) => {
        if (edited) note(oneLine(`Approved with edits: ${approved.argv.map(shellWord).join(" ")} in ${approved.cwd}`));
        return runChild(approved, { ...process.env, HANDRAISE_RECEIPT: receipt });
      },
      {
        signal: stop.signal,
        // A question with an id is left for the next run to find.
        withdrawOnAbort: id === undefined,
        waitMs: options.wait,
        patienceMs: options.connectTimeout,
        check: faultInEdit,
        failure: ({ fault }) => fault,
        onAsked(intervention) {
          note(`Waiting for a decision. To approve: ${approveHint(intervention)}`);
        },
      },
    );
  try {
    const { id, again } = options;
    const current = again && (await agent.request({ ...request, id }, { again, signal: stop.signal }));
    return conclude(await attempt(current?.id ?? id), options);
  } catch (error) {
    if (error instanceof Error) throw error;
    note(`Stopped by ${error}. The command did not run.`);
    return codeAfter(error as NodeJS.Signals);
  } finally {
    await agent.close();
  }
}

/** Standard output is the command's, so all of this goes to standard error. */
function conclude(result: Ran<Exit> | Refusal, { output }: RunOptions): number {
  const { id, outcome } = result;
  const code = result.outcome === "ran" ? result.value.code : NOT_RUN[result.outcome];
  const message = result.outcome === "ran" ? result.value.fault : result.message;
  if (output === "json") note(JSON.stringify({ id, outcome, code, message }));
  else if (result.outcome !== "ran" || !result.value.started) note(oneLine(message));
  return code;
}
