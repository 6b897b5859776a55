import { diffArrays, diffWordsWithSpace } from "diff";
import { fitted, linesOf, type Picture, type Piece, pictureOf, type Row, withPlainEndings } from "./rows.ts";

const REDACTED = "[REDACTED]";
const CONTEXT_ROWS = 3;
const MIN_FOLDED_ROWS = 10;
/** Comparing costs up to the square of the edits, or the edits times the lines. Both are bounded for a whole card. */
const MAX_EDITS = 500;
const MAX_COMPARISONS = 3_000_000;
const MAX_WORD_EDITS = 24;
const CANDIDATES = 4;
const MIN_LIKENESS = 0.3;

const removed = (text: string): Row => ({ text, role: "removed", mark: "−" });
const added = (text: string): Row => ({ text, role: "added", mark: "+" });

/** How many characters two lines have in common at their ends. */
function likeness(one: string, other: string): number {
  const [a, b] = [one.trim(), other.trim()];
  const most = Math.min(a.length, b.length);
  let [start, end] = [0, 0];
  while (start < most && a[start] === b[start]) start++;
  while (start + end < most && a.at(-1 - end) === b.at(-1 - end)) end++;
  return start + end;
}

/** Sets each removed line against the most alike of the next added ones. */
function paired(rows: Row[]): Row[] {
  let next = 0;
  for (let at = 0; at < rows.length; at++) {
    const old = rows[at] as Row;
    if (old.role !== "removed") continue;
    if (rows[at - 1]?.role !== "removed") for (next = at; rows[next]?.role === "removed"; ) next++;
    let [best, score] = [-1, MIN_LIKENESS * old.text.trim().length - 1];
    for (let each = next; each < next + CANDIDATES && rows[each]?.role === "added"; each++) {
      const alike = likeness(old.text, rows[each]?.text ?? "");
      if (alike > score) [best, score] = [each, alike];
    }
    const now = rows[best];
    if (now) [old.counterpart, now.counterpart, next] = [now.text, old.text, best + 1];
  }
  return rows;
}

/** The places of the lines that the other side has too. Two that look alike can hide different secrets. */
function shared(lines: string[], others: string[]): number[] {
  const known = new Set(others);
  const places: number[] = [];
  for (const line of known) if (line.includes(REDACTED)) known.delete(line);
  for (let at = 0; at < lines.length; at++) if (known.has(lines[at] as string)) places.push(at);
  return places;
}

/** Undefined if finding the lines that stay would take too long. */
function compared(before: string[], after: string[], share: number): Row[] | undefined {
  const [left, right] = [shared(before, after), shared(after, before)];
  const affordable = Math.min(MAX_EDITS * Math.sqrt(share), (MAX_COMPARISONS * share) / (left.length + right.length));
  const changes = diffArrays(
    left.map((at) => before[at]),
    right.map((at) => after[at]),
    { maxEditLength: Math.ceil(affordable) },
  );
  if (!changes) return undefined;

  const rows: Row[] = [];
  let [inLeft, inRight, inBefore, inAfter] = [0, 0, 0, 0];
  const changeUpTo = (beforeEnd = before.length, afterEnd = after.length) => {
    while (inBefore < beforeEnd) rows.push(removed(before[inBefore++] ?? ""));
    while (inAfter < afterEnd) rows.push(added(after[inAfter++] ?? ""));
  };
  for (const change of changes) {
    if (change.removed) inLeft += change.count;
    else if (change.added) inRight += change.count;
    else {
      for (let step = 0; step < change.count; step++, inBefore++) {
        changeUpTo(left[inLeft++], right[inRight++]);
        rows.push({ text: after[inAfter++] ?? "" });
      }
    }
  }
  changeUpTo();
  return rows;
}

function folded(rows: Row[]): Picture["sections"] {
  const sections: Picture["sections"] = [];
  let [shownFrom, sameFrom] = [0, 0];
  for (let at = 0; at <= rows.length; at++) {
    if (at < rows.length && !rows[at]?.role) continue;
    const [from, to] = [sameFrom && sameFrom + CONTEXT_ROWS, at < rows.length ? at - CONTEXT_ROWS : at];
    if (to - from >= MIN_FOLDED_ROWS) {
      sections.push({ rows: rows.slice(shownFrom, from) }, { rows: rows.slice(from, to), folded: true });
      shownFrom = to;
    }
    sameFrom = at + 1;
  }
  return [...sections, { rows: rows.slice(shownFrom) }];
}

/** `share` is the part of a card's time for comparing that this one may take. */
export function diffPicture(was: string, now: string, share = 1): Picture {
  const { texts, notes } = withPlainEndings(was, now);
  const [before = "", after = ""] = texts;
  const lines = [linesOf(before), linesOf(after)] as const;
  let rows = compared(...lines, share);
  if (!rows) {
    rows = lines[0].map(removed).concat(lines[1].map(added));
    notes.push("They differ too much to line up, so each is shown whole.");
  }
  if (before.endsWith("\n") !== after.endsWith("\n")) {
    rows.push({ ...(after.endsWith("\n") ? added("") : removed("")), aside: "line break at the end" });
  }
  if (before.includes(REDACTED) && after.includes(REDACTED)) {
    notes.push(`A line with ${REDACTED} counts as changed, since what it hides may differ.`);
  } else if (before === after) notes.push(before ? "The two are the same." : "Both are empty.");
  else if (before.replace(/\s+/g, "") === after.replace(/\s+/g, "")) notes.push("Only blank space differs.");

  const sections = before === after ? [{ rows }] : folded(paired(rows));
  return { sections: sections.map((section) => ({ ...section, rows: fitted(section.rows) })), notes };
}

/** A patch is drawn line by line and never interpreted, so nothing in it is left out. */
export function patchPicture(patch: string): Picture {
  const lines = linesOf(patch);
  const namesFiles = (at: number) =>
    lines[at]?.startsWith("--- ") && lines[at + 1]?.startsWith("+++ ") && lines[at + 2]?.startsWith("@@");
  const rows = lines.map((line, at): Row => {
    // Codex also obeys a heading that is indented, which would pass for an unchanged line.
    if (/^\s*\*\*\* |^[^ +-]/.test(line) || namesFiles(at) || namesFiles(at - 1))
      return { text: line, role: "heading" };
    const text = line.slice(1);
    return line[0] === "-" ? removed(text) : line[0] === "+" ? added(text) : { text };
  });
  return pictureOf(paired(rows));
}

/** A changed line with the words marked that its counterpart lacks, unless that is most of it. */
export function changedWords({ text, counterpart, role }: Row): Piece[] | undefined {
  if (counterpart === undefined || counterpart.length > 4 * text.length + 80) return undefined;
  const [before, after] = role === "added" ? [counterpart, text] : [text, counterpart];
  const pieces = diffWordsWithSpace(before, after, { maxEditLength: MAX_WORD_EDITS })
    ?.filter((change) => !(role === "added" ? change.removed : change.added))
    .map(({ value, added, removed }): Piece => ({ text: value, tone: added || removed ? "changed" : undefined }));
  const length = (changed: boolean) =>
    pieces?.reduce((sum, piece) => sum + (Boolean(piece.tone) === changed ? piece.text.trim().length : 0), 0) ?? 0;
  // Splitting by words must not split a mark.
  return length(true) > 2 * length(false) || text.includes(REDACTED) ? undefined : pieces;
}
