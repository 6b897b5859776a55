import { type Command, parse, type Redirection, type SyntaxNode, type Word, type WordPart } from "unbash";

/** @limit Policies: Shell text that is judged, or less if it nests much. More goes to a person. */
const MAX_SHELL_CHARS = 16 * 1024;
const MAX_NESTINGS = 32;
export const MAX_PARSING_WORK = 3 * MAX_SHELL_CHARS;

/** The parser reads what is nested again at each level, so each place that may open one counts as the whole text. */
export function parsingWork(text: string): number {
  const nestings = text.length > MAX_SHELL_CHARS ? Infinity : (text.match(/[$<>(](?:\\\n)*[({[]/g)?.length ?? 0);
  return nestings > MAX_NESTINGS ? Infinity : (nestings + 1) * (text.length + 1);
}

/** A command's words. A word is undefined where the shell works out what it stands for. */
export type Words = (string | undefined)[];

class NotPlain extends Error {}

// Between the words there may be only operators, and comments that are harmless in a shell that knows none.
const BETWEEN_WORDS = /^(?:[ \t\n;&|(){}]|(?<=[ \t])\\\n|#[\w .,:/-]*(?:\n|$))*$/;
const UNSEEN = /[^\P{C}\t\n]|[^\P{Z} ]/u;

const isFixed = (part: WordPart): boolean =>
  part.type === "Literal" ||
  part.type === "SingleQuoted" ||
  (part.type === "DoubleQuoted" && part.parts.every(isFixed));
const isWildcard = (part: WordPart) => part.type === "Glob" && part.kind !== "bracket";

/** What a word stands for, if that is the same in every folder and environment. */
export function fixedValue({ parts = [], text, value }: Word): string | undefined {
  const home = text.startsWith("~") || /^\w+\+?=(?:.*:)?~/s.test(text);
  return !home && parts.every((part) => isFixed(part) || part.type === "AnsiCQuoted") ? value : undefined;
}

function isHarmless(redirect: Redirection): boolean {
  if (redirect.type !== "Redirect") return false;
  const { descriptor, operator, target } = redirect;
  if (descriptor && !(descriptor.type === "FileDescriptor" && descriptor.end - descriptor.pos === 1)) return false;
  // Not `&>`: to a POSIX shell that ends the command, and the words after it are another.
  if (operator === ">&") return target?.text === "1" || target?.text === "2";
  return [">", ">>", "<"].includes(operator) && target?.text === "/dev/null";
}

function wordsOf(command: Command): Words {
  if (!command.redirects.every(isHarmless)) throw new NotPlain("a redirection");
  const pieces = [...command.prefix, ...(command.name ? [command.name] : []), ...command.suffix];
  if (pieces.some(({ type }) => type === "Assignment")) throw new NotPlain("an assignment");
  if (!command.name) throw new NotPlain("a redirection");
  return pieces.flatMap((word) => {
    if (word.type !== "Word") return [];
    const plain = (word.parts ?? []).every((part) => isFixed(part) || isWildcard(part));
    if (!plain || word.text.includes("\\\n")) throw new NotPlain("a substitution or an expansion");
    return [fixedValue(word)];
  });
}

function commandsIn(node: SyntaxNode): Command[] {
  if (node.type === "Command") return [node];
  if (node.type === "Statement" && node.background) throw new NotPlain("a background job");
  if (node.type === "Statement") return commandsIn(node.command);
  if (node.type === "Subshell" || node.type === "BraceGroup") return commandsIn(node.body);
  if (node.type === "Redirected") throw new NotPlain("a redirection");
  const joins = node.type === "Script" || node.type === "CompoundList" || node.type === "AndOr";
  if (joins || (node.type === "Pipeline" && node.prefixes.length === 0)) return node.commands.flatMap(commandsIn);
  throw new NotPlain("more than commands joined by ;, &&, || or |");
}

function read(text: string): Words[] {
  if (parsingWork(text) > MAX_PARSING_WORK) throw new NotPlain("too much to read");
  if (UNSEEN.test(text)) throw new NotPlain("an invisible character");
  const script = parse(text);
  const commands = commandsIn(script);
  const words = commands.map(wordsOf);
  if (script.errors?.length) throw new NotPlain("a syntax error");
  if (commands.length === 0) throw new NotPlain("no command");
  // The parser recovers from what it cannot read. Nothing that it passed over may go unjudged.
  let from = 0;
  for (const { pos, end } of [
    ...commands.flatMap(({ prefix, name, suffix }) => [...prefix, ...(name ? [name] : []), ...suffix]),
    { pos: text.length, end: text.length },
  ]) {
    if (pos < from || !BETWEEN_WORDS.test(text.slice(from, pos))) throw new NotPlain("text that is no command");
    from = end;
  }
  return words;
}

/**
 * All the commands that shell text runs, if it can do nothing else. Otherwise `holds` says what is in the way.
 * It lists what is allowed, so syntax that it has never heard of is refused.
 */
export function plainCommands(text: string): { commands: Words[] } | { holds: string } {
  try {
    return { commands: read(text) };
  } catch (error) {
    return { holds: error instanceof NotPlain ? error.message : "a syntax error" };
  }
}

/** The words of an entry of `commands`, or undefined unless it is the start of one command. */
export function startOf(entry: string): string[] | undefined {
  const reading = plainCommands(entry);
  const [words, another] = "commands" in reading ? reading.commands : [];
  const bare = !/[<>;&|(){}#\n]/.test(entry.replace(/'[^']*'|"[^"]*"|\\./g, ""));
  return bare && !another && words?.every((word) => word !== undefined) ? words : undefined;
}

export const startsWith = (words: Words, start: string[]): boolean =>
  start.every((word, index) => words[index] === word);
