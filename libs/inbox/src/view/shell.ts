import { MAX_PARSING_WORK, parsingWork } from "@handraise/decider/plain-commands";
import { forEachChild, parse, type SyntaxNode } from "unbash";
import { linesOf, numbered, type Picture, type Piece, pictureOf, type Row } from "./rows.ts";

type Tone = Piece["tone"];

const TONES: Partial<Record<SyntaxNode["type"], Tone | "plain">> = {
  Word: "plain",
  Assignment: "plain",
  HereDocDelimiter: "plain",
  HereDocBody: "quoted",
  SingleQuoted: "quoted",
  DoubleQuoted: "quoted",
  LocaleString: "quoted",
  AnsiCQuoted: "expansion",
  SimpleExpansion: "expansion",
  ParameterExpansion: "expansion",
  CommandExpansion: "expansion",
  ArithmeticExpansion: "expansion",
  ProcessSubstitution: "expansion",
  BraceExpansion: "expansion",
  ExtendedGlob: "expansion",
  Glob: "expansion",
};

/** The tone of each character, and where commands begin. Throws if the text does not parse. */
function read(text: string) {
  // What is in no word is an operator or a keyword.
  const tones = new Array<Tone>(text.length).fill("operator");
  const [breaks, starts] = [new Set<number>(), new Set<number>()];

  function visit(node: SyntaxNode, inWord: boolean, isProgram = false): void {
    if (node.type === "Script" && node.errors?.length) throw new Error(node.errors[0]?.message);
    // Its places are those of another text, with the escapes taken out.
    if (node.type === "Script" && node.source !== undefined) return;
    const tone = TONES[node.type];
    if (tone) tones.fill(isProgram ? "program" : tone === "plain" ? undefined : tone, node.pos, node.end);
    if (!inWord && node.type === "Command") starts.add(node.pos);
    if (!inWord && "commands" in node) for (const { pos } of node.commands.slice(1)) breaks.add(pos);
    const name = node.type === "Command" ? node.name : undefined;
    forEachChild(node, (child) => visit(child, inWord || tone !== undefined, child === name));
  }
  visit(parse(text), false);

  for (let at = text.indexOf("#"); at >= 0; at = text.indexOf("#", at + 1)) {
    for (; tones[at] === "operator" && text[at] !== "\n"; at++) tones[at] = "comment";
  }
  // The parser takes a mark for a pattern.
  for (const { 0: mark, index } of text.matchAll(/\[REDACTED\]/g)) tones.fill(undefined, index, index + mark.length);
  return { tones, breaks, starts };
}

/** The rows are slices of the text, so a mistake of the parser can miscolour a character but never lose one. */
function rowsOf(text: string): Row[] {
  const { tones, breaks, starts } = read(text);
  const rows: Row[] = [];
  let [at, commands] = [0, 0];
  for (const line of linesOf(text)) {
    let row: Row & { pieces: Piece[] } = { text: "", mark: "·", pieces: [] };
    rows.push(row);
    for (const character of line) {
      if (breaks.has(at) && row.text.trim()) {
        row = { text: "", mark: "·", pieces: [] };
        rows.push(row);
      }
      if (starts.has(at) && row.mark === "·") row.mark = ++commands;
      const last = row.pieces.at(-1);
      if (last && last.tone === tones[at]) last.text += character;
      else row.pieces.push({ text: character, tone: tones[at] });
      row.text += character;
      at += character.length;
    }
    at++;
  }
  return rows;
}

export function shellPicture(text: string, affordable = true): Picture {
  const asWritten = (why: string) => pictureOf(numbered(text), [`${why}, so it is shown as written.`]);
  if (!affordable || parsingWork(text) > MAX_PARSING_WORK) return asWritten("It is too much to split into commands");
  try {
    return pictureOf(rowsOf(text));
  } catch {
    return asWritten("It does not parse as Bash, and a shell may still run part of it");
  }
}
