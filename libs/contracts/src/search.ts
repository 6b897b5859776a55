import type { Person } from "./decision.ts";
import type { Intervention } from "./intervention.ts";

export const decidersOf = ({ status, review, decision }: Intervention): Person[] =>
  status === "approved" && review ? review.approvals.map(({ by }) => by) : decision ? [decision.by] : [];

const texts = new WeakMap<Intervention, string>();

/** Letters that Unicode does not take apart into a plain one and a mark. */
const PLAIN: Record<string, string> = {
  ł: "l",
  ø: "o",
  đ: "d",
  ħ: "h",
  ŧ: "t",
  ı: "i",
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ς: "σ",
};
const MARKED = new RegExp(`[\\p{M}${Object.keys(PLAIN).join("")}]`, "gu");

const folded = (text: string) =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(MARKED, (letter) => PLAIN[letter] ?? "");

/** A value as JSON, and where that adds a backslash, also as it reads. */
function written(data: unknown): string {
  const json = JSON.stringify(data) ?? "";
  if (!json.includes("\\")) return json;
  const plain = [json];
  JSON.stringify(data, (key, value) => {
    plain.push(key, typeof value === "string" ? value : "");
    return value;
  });
  return plain.join("\n");
}

function textOf(item: Intervention): string {
  let text = texts.get(item);
  if (text === undefined) {
    const { id, question, context, agentId, agentName, taskId, sessionId, operation, reason } = item;
    const people = decidersOf(item).flatMap((person) => [person.id, person.name]);
    const call = operation && `${operation.name} ${written(operation.arguments)}`;
    const said = [reason, written(item.decision?.patch ?? undefined), written(item.decision?.metadata), ...people];
    text = folded([id, question, context, agentId, agentName, taskId, sessionId, call, ...said].join("\n"));
    texts.set(item, text);
  }
  return text;
}

/** Matches what holds every word, whatever the case and the accents. */
export function matcher(search: string): (item: Intervention) => boolean {
  const words = folded(search).split(/\s+/).filter(Boolean);
  return (item) => words.every((word) => textOf(item).includes(word));
}
