import type { ReactNode } from "react";
import { exact } from "./visible.ts";

/** The blocks that Unicode keeps for right-to-left scripts. Their digits reorder what is around them too. */
const LETTERS = "\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc\\u{10800}-\\u{10fff}\\u{1e800}-\\u{1efff}";
const WORD = new RegExp(`([${LETTERS}](?:[${LETTERS}]|\\p{Mark}|\\u200c|\\u200d)*)`, "gu");
/** With more, the letters too stand from left to right, which draws quickly at any size. */
const MAX_PARTS = 10_000;

export const hasRightToLeft = (text: string): boolean => text.search(WORD) >= 0;

/** A browser would draw `cp א > ב` with the names swapped and the sign mirrored. A word set apart moves nothing. */
export function inOrder(text: string): ReactNode {
  const parts = text.split(WORD, MAX_PARTS);
  if (parts.length === 1) return text;
  if (parts.length === MAX_PARTS) return <bdo dir="ltr">{text}</bdo>;
  // biome-ignore lint/suspicious/noArrayIndexKey: a part is known by its place
  return parts.map((part, index) => (index % 2 ? <bdi key={index}>{part}</bdi> : part));
}

/** The same, where no element may stand. */
export const inOrderAsText = (text: string): string => text.replace(WORD, "\u2068$1\u2069");

/** A key or a choice, in quotes if it could otherwise pass for another, or for nothing. */
export const distinct = (name: string): string =>
  exact(/^$|^[\s"]|\s$|[\t\n]/.test(name) ? JSON.stringify(name) : name);

/** Text whose invisible characters are spelled out already, with its spaces and its order kept. */
export const Verbatim = ({ text }: { text: string }) => (
  <bdi dir="ltr" className="verbatim">
    {inOrder(text)}
  </bdi>
);

export const Name = ({ of }: { of: string }) => <Verbatim text={distinct(of)} />;
