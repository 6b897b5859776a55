import type { View } from "@handraise/contracts";
import { pointedAt, pointersOf, stepsOf } from "@handraise/contracts/pointer";
import { isObject } from "../edit/merge-patch.ts";

/** `names` and `texts` are those of what the view points at, in its order. */
export interface Pictured {
  view: View;
  names: string[];
  texts: string[];
}

export type Part = Pictured | { fields: [name: string, value: unknown][] };

const escapedStep = (key: string) => key.replaceAll("~", "~0").replaceAll("/", "~1");

/** Such as `edits[0].old`. An odd key is quoted, so that it cannot pass for a path. */
function nameWithin(outer: unknown, name: string, key: string): string {
  if (Array.isArray(outer)) return `${name}[${key}]`;
  if (!/^[\p{L}\p{N}_$-]+$/u.test(key)) return `${name}[${JSON.stringify(key)}]`;
  return name ? `${name}.${key}` : key;
}

function nameOf(root: unknown, pointer: string): string {
  let [value, name] = [root, ""];
  for (const step of stepsOf(pointer)) {
    name = nameWithin(value, name, step);
    value = (value as Record<string, unknown>)[step];
  }
  return name || "arguments";
}

/**
 * Each argument exactly once: in a picture, or else as a plain field before the pictures beside it.
 * An edit can leave a view with nothing to point at, and then the view is dropped and not the argument.
 */
export function layoutOf(root: unknown, views: View[]): Part[] {
  const claimed = new Map<string, View>();
  for (const view of views) {
    const pointers = pointersOf(view);
    if (pointers.every((each) => typeof pointedAt(root, each) === "string" && !claimed.has(each))) {
      for (const pointer of pointers) claimed.set(pointer, view);
    }
  }
  // The root is opened up even if no view is left.
  const onTheWay = new Set(
    [...(isObject(root) && Object.keys(root).length > 0 ? [""] : []), ...claimed.keys()].flatMap((pointer) =>
      pointer.split("/").map((_, at, all) => all.slice(0, at + 1).join("/")),
    ),
  );

  const parts: Part[] = [];
  function place(value: unknown, pointer: string, name: string): void {
    const view = claimed.get(pointer);
    const last = parts.at(-1);
    if (view) {
      const pointers = pointersOf(view);
      if (pointer !== pointers[0]) return;
      const texts = pointers.map((each) => pointedAt(root, each) as string);
      parts.push({ view, texts, names: pointers.map((each) => nameOf(root, each)) });
    } else if (onTheWay.has(pointer)) {
      const inner = Object.entries(value as object).map(
        ([key, each]) => [each, `${pointer}/${escapedStep(key)}`, nameWithin(value, name, key)] as const,
      );
      for (const each of inner) if (!onTheWay.has(each[1])) place(...each);
      for (const each of inner) if (onTheWay.has(each[1])) place(...each);
    } else if (last && "fields" in last) last.fields.push([name, value]);
    else parts.push({ fields: [[name || "arguments", value]] });
  }
  place(root, "", "");
  return parts;
}
