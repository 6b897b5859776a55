import type { Command } from "commander";
import { type ClientOptions, clientCommand, pastMoment } from "../options.ts";
import { note, printResult } from "../output/index.ts";
import { type RequirementOptions, requirementOf, withRequirementOptions } from "../requirement-options.ts";
import { oneLine } from "../terminal.ts";
import type { ExplainOptions } from "./explain.ts";
import { coverageSentence, differenceText, policyTable, standingTable } from "./policy-text.ts";
import { withDoor } from "./with-door.ts";

const readFile = async (path: string) => (await import("./policy-file.ts")).readPolicyFile(path);

async function apply(file: string, options: ClientOptions & { dryRun?: boolean }): Promise<void> {
  const { dryRun = false } = options;
  const policies = await readFile(file);
  const difference = await withDoor(options, (door) => door.apply(policies, dryRun));
  printResult(options, difference, () => differenceText(difference, dryRun));
}

async function test(file: string, options: ClientOptions & { since?: string }): Promise<void> {
  const [policies, { testPolicies }] = await Promise.all([readFile(file), import("./trial.ts")]);
  await withDoor(options, (door) => testPolicies(door, policies, options.since ?? pastMoment("30d"), options));
}

async function explain(options: ExplainOptions & { file?: string }): Promise<void> {
  const policies = options.file === undefined ? undefined : await readFile(options.file);
  const { explainPolicies } = await import("./explain.ts");
  await explainPolicies(await withDoor(options, (door) => door.overview()), policies, options);
}

async function set(operation: string, options: ClientOptions & RequirementOptions): Promise<void> {
  const requirement = requirementOf(options);
  if (!Object.values(requirement).some(Boolean)) throw new Error("Give --approver, --quorum or --escalate-after.");
  const answer = await withDoor(options, (door) => door.setRule(operation, requirement));
  printResult(options, answer, () => policyTable(answer.policies));
  if (options.output === "table") note(coverageSentence(answer.recent, operation));
}

async function list(options: ClientOptions, command: Command): Promise<void> {
  const everywhere = command.getOptionValueSource("namespace") !== "cli";
  const { policies, standing } = await withDoor(options, (door) => door.overview({ everywhere }));
  printResult(options, { policies, standing }, () =>
    [policyTable(policies), ...(standing.length > 0 ? [standingTable(standing)] : [])].join("\n\n"),
  );
}

async function remove(name: string, options: ClientOptions): Promise<void> {
  await withDoor(options, async (door) => {
    const isRule = (await door.overview()).policies.some((policy) => !policy.name && policy.operation === name);
    return isRule ? door.removeRule(name) : door.remove(name);
  });
  printResult(options, { removed: name }, () => `${oneLine(name)}: removed`);
}

export function policyCommand(program: Command): void {
  const policy = program.command("policy").description("say what is approved, denied or asked, and who must approve");
  const command = (usage: string, description: string) => clientCommand(policy, usage).description(description);

  command("apply <file>", "make the namespace's named policies those of the file, all or none")
    .option("--dry-run", "only show the difference")
    .action(apply);
  command(
    "test <file>",
    "Run the file over the history, and change nothing. Exits with 1 if it approves what a person denied or " +
      "edited.\n\n" +
      "It also names policies that matched nothing, what only a spent budget kept it from approving, and the " +
      "arguments and commands that an approving policy leaves free. " +
      "Budgets start full. Rules of `policy set` count, and standing approvals do not.",
  )
    .summary("run the file over the history")
    .option("--since <when>", "a date, a time, or an age (default: 30d)", pastMoment)
    .action(test);
  command("explain", "say which policies match a call, and what would happen")
    .requiredOption("--operation <name>", "the operation")
    .option("--arguments <json>", "its arguments, or @file")
    .option("--agent <id>", "the agent that asks")
    .option("--session <id>", "its session")
    .option("--task <id>", "its task")
    .option("--file <path>", "judge by this file in place of the named policies in force")
    .action(explain);
  withRequirementOptions(
    command("set <operation>", 'say who must approve an operation\'s name, "prefix*" or "*"'),
  ).action(set);
  command("list", "list policies and standing approvals, with what each has left").action(list);
  command("remove <name>", "remove a policy or an operation's rule, or end a standing approval").action(remove);
}
