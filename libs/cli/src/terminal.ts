import { escaped, folded } from "@handraise/contracts/visible";

export { shellWord } from "@handraise/contracts/shell-word";

/** 1 and 2 are outcomes of `ask`, so no failure may use them. */
export const EXIT_ERROR = 3;

/** Text that a terminal shows and does not obey. Line breaks and tabs stay, and JSON keeps its meaning. */
export const printable = (text: unknown): string => escaped(String(text));

/** The same for a person to read, with padding folded so that it pushes nothing off the screen. */
export const readable = (text: string): string => escaped(folded(text.replaceAll("\r\n", "\n")), true);

/** The same on one line, so that a user's text cannot pose as a row or a field of its own. */
export const oneLine = (text: unknown): string => readable(String(text)).replace(/[\n\t]/g, " ");
