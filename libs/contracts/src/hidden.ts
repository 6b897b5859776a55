import { z } from "zod";
import { isObject } from "./is-object.ts";
import { holdsRedaction, redact } from "./redaction.ts";

const MAX_PLACES = 50;
const MAX_PATH_CHARS = 200;
/** Stands for all further places. */
const ELSEWHERE = "…";

/** Where a question holds `[REDACTED]`, and how much that stands for. */
export const Hidden = z
  .array(
    z.strictObject({
      path: z.string().max(MAX_PATH_CHARS).describe('Such as "operation.arguments.command".'),
      marks: z.int().positive(),
      chars: z
        .int()
        .positive()
        .max(2 ** 32)
        .nullable()
        .describe("Null if a mark came with no count, so that it may hide anything."),
      claimed: z.literal(true).optional().describe("The client redacted it, so the count is its word."),
    }),
  )
  .max(MAX_PLACES);

export type Hidden = z.infer<typeof Hidden>;

/** A body as it came from a client, whose counts nobody could check. */
export function asClaimed<Body>(body: Body): Body {
  if (!isObject(body) || !Array.isArray(body.hidden)) return body;
  return { ...body, hidden: body.hidden.map((place) => (isObject(place) ? { ...place, claimed: true } : place)) };
}

/**
 * Redacts the fields of one question and counts what it hides. A mark that is already there is of unknown size, unless
 * `earlier`, which is the count of whoever redacted before, accounts for it.
 */
export class Redactor {
  readonly #places = new Map<string, { given: number; marks: number; chars: number }>();

  constructor(private readonly earlier: Hidden = []) {}

  redact<T>(field: string, value: T): T {
    return redact(value, (steps, counts) => {
      const whole = [field, ...steps.map((step) => String(step).slice(0, MAX_PATH_CHARS))].join(".");
      const named = whole.slice(0, MAX_PATH_CHARS).replace(/\p{Surrogate}$/u, "");
      const path = this.#places.has(named) || this.#places.size < MAX_PLACES - 1 ? named : ELSEWHERE;
      const { given = 0, marks = 0, chars = 0 } = this.#places.get(path) ?? {};
      this.#places.set(path, { given: given + counts.given, marks: marks + counts.marks, chars: chars + counts.chars });
    });
  }

  /** Undefined if nothing is hidden. */
  get hidden(): Hidden | undefined {
    if (this.#places.size === 0) return undefined;
    return Array.from(this.#places, ([path, { given, marks, chars }]) => {
      if (given === 0) return { path, marks, chars };
      const before = this.earlier.find((each) => each.path === path && each.marks === given);
      if (!before?.chars) return { path, marks: given + marks, chars: null };
      return { ...before, marks: given + marks, chars: before.chars + chars };
    });
  }
}

interface Shown {
  question: string;
  context?: string | null;
  choices?: { label: string }[] | null;
  operation?: { arguments?: unknown } | null;
  hidden?: Hidden;
}

/** What is hidden in a stored question. One of format 1 has marks and no counts. */
export function hiddenIn({ question, context, choices, operation, hidden }: Shown): Hidden | undefined {
  if (hidden) return hidden;
  const fields = { question, context, choices, "operation.arguments": operation?.arguments };
  const redactor = new Redactor();
  for (const [field, value] of Object.entries(fields)) if (holdsRedaction(value)) redactor.redact(field, value);
  return redactor.hidden?.map((place) => ({ ...place, chars: null }));
}

/** The places of those that may lie in one field, such as "operation". */
export const hiddenAt = (question: Shown, field: string): Hidden =>
  hiddenIn(question)?.filter(({ path }) => path.startsWith(field) || path === ELSEWHERE) ?? [];
