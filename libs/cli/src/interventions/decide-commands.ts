import type { Decision, Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { type HttpClient, route } from "@handraise/sdk/client";
import { type Command, Option } from "commander";
import { standingSentence } from "../administration/policy-text.ts";
import { type ClientOptions, clientCommand, clientFor, duration, filled, repeated, wholeNumber } from "../options.ts";
import { print, printResult } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { answerFrom, chosen } from "./form.ts";
import { readOne } from "./read-commands.ts";

interface DecideOptions extends ClientOptions {
  reason?: string;
  answer?: string;
  field?: string[];
  patch?: string;
  metadata?: string;
  digest?: string;
  until?: string;
  for?: number;
  standing?: string;
  covers?: string;
  command?: string[];
  commandIn?: string;
  when?: string;
  count?: number;
}

type Answer = { intervention?: Intervention; repeated?: boolean };

async function returnTime({ for: ms, until: text }: DecideOptions): Promise<string | undefined> {
  if (ms) return new Date(Date.now() + ms).toISOString();
  if (text === undefined) return undefined;
  const time = (await import("@handraise/contracts")).GivenTime.safeParse(text).data;
  if (time && Date.parse(time) > Date.now()) return time;
  throw new Error("--until: Give a future time with its zone, such as 2030-01-31T09:00+01:00, or use --for.");
}

async function typedAnswer(client: HttpClient, id: string, { answer, field }: DecideOptions): Promise<unknown> {
  if (answer === undefined && !field) return undefined;
  const question = await readOne(client, id);
  if (answer === undefined) return answerFrom(question, field ?? []);
  if (question.kind === "form") return jsonIn("--answer", answer);
  return chosen(question.choices ?? [], answer);
}

/** The decision is not passed on: the new question may show something else. */
async function whereAskedAgain(client: HttpClient, id: string): Promise<string> {
  const { againId } = await import("@handraise/contracts");
  for (let count = 1; ; count++) {
    const next = await readOne(client, againId(id, count)).catch(() => undefined);
    if (!next) return "";
    if (isOpen(next)) return ` It was asked again as ${next.id}.`;
  }
}

function outcomeOf(id: string, approving: boolean, { intervention, repeated }: Answer): string {
  if (!intervention)
    return `${id}: stored, but not applied until the intervention service runs. Check with "handraise show".`;
  const { status, review, deferredUntil, decision } = intervention;
  if (approving && isOpen(intervention)) {
    const names = review?.approvals.map(({ by }) => by.id).join(", ");
    return `${id}: your approval is recorded, and it needs more. So far: ${names}.`;
  }
  if (status === "deferred") return `${id}: deferred${deferredUntil ? ` until ${deferredUntil}` : ""}`;
  return repeated ? `${id}: already ${status} by ${decision?.by.id}; nothing was sent again` : `${id}: ${status}`;
}

function termsOf({ standing: scope, covers, command: commands, commandIn, when, count, for: ttlMs }: DecideOptions) {
  const terms = { covers, commands, commandIn, when, count, ttlMs };
  if (scope) return { scope, ...terms };
  if (Object.values(terms).some(Boolean)) throw new Error("Give --standing session, task or agent as well.");
  return undefined;
}

const jsonIn = async (flag: string, text: string | undefined) =>
  text === undefined ? undefined : (await import("../input.ts")).readJson(flag, text);

const decide = (action: Decision["action"]) => async (id: string, options: DecideOptions) => {
  const client = clientFor(options);
  const body = {
    action,
    reason: options.reason,
    digest: options.digest,
    standing: action === "approve" ? termsOf(options) : undefined,
    until: action === "later" ? await returnTime(options) : undefined,
    patch: await jsonIn("--patch", options.patch),
    metadata: await jsonIn("--metadata", options.metadata),
    answer: await typedAnswer(client, id, options),
  };
  const { body: answer } = await client
    .call<Answer>("POST", route`/v1/interventions/${id}/decision`, { body })
    .catch(async (error) => {
      if (error.code === "stale") error.message += await whereAskedAgain(client, id);
      throw error;
    });
  printResult(options, answer, () => oneLine(outcomeOf(id, action === "approve", answer)));
  if (!body.standing || !answer.intervention || options.output === "json") return;
  const { standing } = answer.intervention;
  print(standing ? oneLine(standingSentence(standing)) : "Nothing stands: only the approval that ends a question can.");
};

async function cancel(id: string, options: DecideOptions): Promise<void> {
  const path = route`/v1/interventions/${id}/cancel`;
  const { body } = await clientFor(options).call<Answer>("POST", path, { body: { reason: options.reason } });
  printResult(options, body, () => oneLine(outcomeOf(id, false, body)));
}

export function decideCommands(program: Command): void {
  const command = (name: string, description: string) =>
    clientCommand(program, `${name} <id>`).description(description).option("--reason <text>", "why");
  const ending = (name: string, description: string) =>
    command(name, description).option("--metadata <json>", "an object for the agent's resume, or @file");

  ending("approve", "approve or answer a question")
    .option("--answer <text>", "the text, the value or label of a choice, or a form's JSON or @file")
    .addOption(
      new Option("--field <name=value>", "fill in a form; repeat it for each field, and each of several choices")
        .argParser(repeated)
        .conflicts("answer"),
    )
    .option("--patch <json>", "approve with the arguments edited by this merge patch, or @file")
    .option("--digest <digest>", "only if the operation has this digest", filled)
    .addOption(new Option("--standing <scope>", "also allow what follows").choices(["session", "task", "agent"]))
    .addOption(
      new Option("--covers <what>", "what that allows (default: arguments, the very same call)").choices([
        "arguments",
        "operation",
        "commands",
        "when",
      ]),
    )
    .option("--command <start>", "allow shell commands that start so; repeat it for each", repeated)
    .option("--command-in <argument>", 'the argument that holds the shell text (default: "command")')
    .option("--when <cel>", "allow calls for which this holds")
    .option("--for <duration>", "end it after this long (default: 1h)", duration)
    .option("--count <n>", "end it after this many further approvals", wholeNumber(1))
    .action(decide("approve"));
  ending("deny", "deny a question").action(decide("deny"));
  command("later", "put a question off; it stays open")
    .option("--until <time>", "bring it back with a reminder at this time")
    .addOption(new Option("--for <duration>", "or after this long, such as 2h").argParser(duration).conflicts("until"))
    .action(decide("later"));
  command("cancel", "withdraw a question without deciding it").action(cancel);
}
