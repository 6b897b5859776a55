import { isObject } from "@handraise/contracts";
import type { Entry } from "./book.ts";
import { Matcher } from "./matcher.ts";
import type { Question } from "./question.ts";

const MAX_PROBES = 200;
/** A condition that looks at an argument fails for this value, or cannot judge it. */
const UNHEARD_OF = { "": [] };

/** Finds the arguments that approving policies do not look at, by changing each in calls that they match. */
export class FreeArguments {
  readonly #byPolicy = new Map<string, { probes: number; tried: Set<string>; free: Set<string> }>();

  probe(entry: Entry, question: Question): void {
    const { operation } = question;
    if (entry.then !== "approve" || !entry.name || !operation || !isObject(operation.arguments)) return;
    const found = this.#byPolicy.get(entry.name) ?? { probes: 0, tried: new Set<string>(), free: new Set<string>() };
    this.#byPolicy.set(entry.name, found);
    for (const name of Object.keys(operation.arguments).slice(0, MAX_PROBES)) {
      const isNew = !found.tried.has(name) && found.tried.size < MAX_PROBES;
      if (found.free.has(name) || !(isNew || found.probes++ < MAX_PROBES)) continue;
      found.tried.add(name);
      const changed = { ...operation, arguments: { ...operation.arguments, [name]: UNHEARD_OF } };
      const matcher = new Matcher({ ...question, operation: changed });
      if (matcher.when(entry).is === "yes" && matcher.commands(entry).is === "yes") found.free.add(name);
    }
  }

  list(): { policy: string; arguments: string[] }[] {
    return [...this.#byPolicy].flatMap(([policy, { free }]) =>
      free.size > 0 ? [{ policy, arguments: [...free] }] : [],
    );
  }
}
