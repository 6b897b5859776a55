import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { isObject } from "../edit/merge-patch.ts";

/** As many as one call of the gateway takes. */
export const MAX_ROWS = 100;
const MAX_ROW_CHARS = 2000;
const MAX_COLUMNS = 6;
const MAX_HEADING_CHARS = 40;

/** Whether a row can show all that an approval would cover. If not, it takes the card. */
export function fitsRow(item: Intervention): boolean {
  const { question, context, operation, review, hidden } = item;
  return (
    !review?.patch &&
    !operation?.partial &&
    !hidden?.some(({ chars }) => chars === null) &&
    JSON.stringify([question, context, operation?.arguments]).length <= MAX_ROW_CHARS
  );
}

/** Every argument of any row, or nothing if they would not all fit side by side. */
export function columnsOf(rows: Intervention[]): string[] | undefined {
  const calls = rows.map(({ operation }) => operation?.arguments);
  if (!calls.every(isObject)) return undefined;
  const names = [...new Set(calls.flatMap((call) => Object.keys(call)))];
  const fit = names.length <= MAX_COLUMNS && names.every((name) => name.trim() && name.length <= MAX_HEADING_CHARS);
  return fit && names.length > 0 ? names : undefined;
}

/** Whether the question is still open, and just as its row shows it. */
export const isAsShown = (shown: Intervention, now: Intervention | undefined): boolean =>
  now !== undefined &&
  isOpen(now) &&
  now.createdAt === shown.createdAt &&
  now.updatedAt === shown.updatedAt &&
  now.operation?.digest === shown.operation?.digest &&
  !now.review?.patch;
