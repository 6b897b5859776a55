import { mergePatch } from "@handraise/contracts/merge-patch";
import { differences, isObject, type JsonObject, own, patchBetween } from "./merge-patch.ts";

const REDACTED = "[REDACTED]";

/** Arguments being edited: the fields that were typed in over `base`, or the whole as JSON. */
export type Draft = { base: JsonObject; typed: ReadonlyMap<string, string> } | { json: string };

export type Edit = { edited: JsonObject; patch: JsonObject | null; fault?: undefined } | { fault: string };

/** Text is typed as it is, and any other value as JSON. */
export const asTyped = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value, null, 2));

function parse(text: string, fault: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Error(fault);
  }
  for (const [token] of text.matchAll(/"(?:[^"\\]+|\\.)*"|\d[\d.eE+-]*/g)) {
    const rounded = /^\d{16,}$/.test(token) && String(Number(token)) !== token;
    if (rounded || Number(token) === Infinity) throw new Error(`${token} is too large to keep exactly as a number.`);
  }
  return value;
}

function fieldValue(key: string, was: unknown, text: string): unknown {
  // A text area turns each CR LF into LF, which nobody would see as a change.
  if (typeof was === "string")
    return was.includes("\r\n") && !/(?<!\r)\n/.test(was) ? text.replace(/\r?\n/g, "\r\n") : text;
  const plain = { number: "a number, such as 1250 or 12.5", boolean: "true or false" }[typeof was as string];
  const fault = `${key} must be ${plain ?? "valid JSON"}.`;
  const value = parse(text, fault);
  if (plain && typeof value !== typeof was) throw new Error(fault);
  return value;
}

function read(draft: Draft): unknown {
  if ("json" in draft) return parse(draft.json, "This is not valid JSON.");
  const typed = [...draft.typed].map(([key, text]) => [key, fieldValue(key, own(draft.base, key), text)]);
  return { ...draft.base, ...Object.fromEntries(typed) };
}

/** What a draft would change, or why it cannot be sent. The patch always gives exactly what is shown. */
export function editOf(original: JsonObject, draft: Draft): Edit {
  try {
    const edited = read(draft);
    if (!isObject(edited)) return { fault: "The arguments must be a JSON object." };
    const patch = patchBetween(original, edited);
    const [lost] = differences(mergePatch(original, patch), edited);
    if (lost) return { fault: `${lost.path.join(".")} cannot be set to null. Remove it instead.` };
    if (JSON.stringify(patch).includes(REDACTED)) {
      return { fault: `This change would overwrite a hidden value with ${REDACTED}.` };
    }
    return { edited, patch: Object.keys(patch).length > 0 ? patch : null };
  } catch (error) {
    return { fault: (error as Error).message };
  }
}
