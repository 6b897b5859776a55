import { type Command, Help, type Option } from "commander";
import { programFor } from "../../libs/cli/src/program.ts";
import { SERVICES } from "../../test/stack/services.ts";
import { code, page, prose, table } from "./markdown.ts";

const help = new Help();
const rowOf = (option: Option) => [code(option.flags), prose(help.optionDescription(option))];
const family = (command: Command): Command[] => [command, ...command.commands.flatMap(family)];
const titleOf = (command: Command): string => `${command.parent ? `${titleOf(command.parent)} ` : ""}${command.name()}`;
const isCommon = (option: Option) => option.helpGroupHeading !== undefined;

const sentence = (text: string) => text.replace(/^./, (first) => first.toUpperCase()).replace(/(?<![.:])$/, ".");

function section(command: Command) {
  const options = help.visibleOptions(command).filter(({ long }) => long !== "--help");
  const named = help
    .visibleArguments(command)
    .map((each) => [code(each.name()), prose(help.argumentDescription(each))]);
  const rows = [...named, ...options.filter((option) => !isCommon(option)).map(rowOf)];
  const common = options.filter(isCommon).map(({ long }) => code(long));
  return [
    `${command.parent?.parent ? "###" : "##"} ${titleOf(command)}`,
    `\`\`\`\n${help.commandUsage(command)}\n\`\`\``,
    prose(sentence(command.description())),
    rows.length > 0 && table(["Option", "Meaning"], rows),
    common.length > 0 && `It also takes the [common options](#common-options) ${common.join(", ")}.`,
  ];
}

export function commandsPage(): string {
  const program = programFor(SERVICES);
  const commands = family(program).slice(1);
  const common = new Map(commands.flatMap(({ options }) => options.filter(isCommon)).map((each) => [each.flags, each]));
  const link = (command: Command) => `[${command.name()}](#handraise-${command.name()})`;
  return page(
    "# The command",
    prose(program.description()),
    table(
      ["Command", "What it does"],
      program.commands.map((command) => [link(command), prose(help.subcommandDescription(command))]),
    ),
    "## Common options",
    table(["Option", "Meaning"], [...common.values()].map(rowOf)),
    ...commands.flatMap(section),
  );
}
