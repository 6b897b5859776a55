import { counted } from "@handraise/contracts/visible";

export interface Piece {
  text: string;
  tone?: "program" | "quoted" | "expansion" | "operator" | "comment" | "changed";
}

/** One line of a picture. */
export interface Row {
  text: string;
  /** What stands in the margin. */
  mark?: string | number;
  role?: "removed" | "added" | "heading";
  /** The text, cut up for colouring. */
  pieces?: Piece[];
  /** The line that this one replaces, or is replaced by. */
  counterpart?: string;
  /** Said in the place of what has nothing to draw. */
  aside?: string;
}

export interface Picture {
  sections: { rows: Row[]; folded?: boolean }[];
  notes: string[];
}

const MAX_EMPTY_ROWS = 3;
/** The browser lays out a line in one go, however long it is. */
const MAX_ROW_CHARS = 2000;

/** Where every line ends with CR LF that is said once. Otherwise each carriage return is shown. */
export function withPlainEndings(...texts: string[]): { texts: string[]; notes: string[] } {
  const isUniform = texts.some((text) => text.includes("\r\n")) && !texts.some((text) => /(?<!\r)\n/.test(text));
  if (!isUniform) return { texts, notes: [] };
  return { texts: texts.map((text) => text.replaceAll("\r\n", "\n")), notes: ["Every line break is CR LF."] };
}

export const linesOf = (text: string): string[] => (text === "" ? [] : text.replace(/\n$/, "").split("\n"));

function* inParts({ text, mark, role }: Row): Generator<Row> {
  for (let from = 0; from < text.length; ) {
    const splitsPair = (text.codePointAt(from + MAX_ROW_CHARS - 1) ?? 0) > 0xffff;
    const to = from + MAX_ROW_CHARS + Number(splitsPair);
    yield { text: text.slice(from, to), role, mark: from === 0 ? mark : "…" };
    from = to;
  }
}

/** Cuts very long rows, and counts empty ones that would push the rest out of sight. */
export function fitted(rows: Row[]): Row[] {
  const result: Row[] = [];
  for (let at = 0; at < rows.length; ) {
    const row = rows[at] as Row;
    let end = at;
    while (rows[end]?.text === "" && rows[end]?.role === row.role && !rows[end]?.aside) end++;
    const isPadding = end - at > MAX_EMPTY_ROWS;
    if (isPadding) result.push({ ...row, aside: counted(end - at, "empty line") });
    else if (row.text.length > MAX_ROW_CHARS) result.push(...inParts(row));
    else result.push(row);
    at = isPadding ? end : at + 1;
  }
  return result;
}

export const pictureOf = (rows: Row[], notes: string[] = []): Picture =>
  rows.length > 0 ? { sections: [{ rows: fitted(rows) }], notes } : { sections: [], notes: ["It is empty."] };

export const numbered = (text: string): Row[] => linesOf(text).map((line, at) => ({ text: line, mark: at + 1 }));

export function codePicture(given: string): Picture {
  const { texts, notes } = withPlainEndings(given);
  return pictureOf(numbered(texts[0] ?? ""), notes);
}
