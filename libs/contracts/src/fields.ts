import { z } from "zod";
import { isObject } from "./is-object.ts";

export { GivenTime } from "./given-time.ts";

export const MAX_ID_CHARS = 200;

/** The fields that name something, and so may be sent as a whole number. */
export const identifiers = z.registry<{ isId: true }>();

/** Marks a field that guards something. An empty variable must not pass for leaving it out, so "" is refused. */
export const guards = z.registry();

const text = (max: number) =>
  z
    .string()
    .min(1)
    .refine((id) => id.length <= 2 * max && [...id].length <= max, `must be at most ${max} characters`)
    .refine((id) => !/\p{Surrogate}/u.test(id), "must be well-formed Unicode")
    .refine((id) => id !== "." && id !== "..", 'cannot be "." or "..", which no URL can name')
    .meta({ maxLength: max })
    .register(identifiers, { isId: true });

export const Id = text(MAX_ID_CHARS);
// Shorter, because a namespace and an id must fit one subject together even when both are all emoji.
export const Namespace = text(64);

/** ISO 8601 in UTC with milliseconds, so that comparing the text compares the time. */
export type Instant = string;
export const Instant = z.string().meta({ format: "date-time" });
export const instant = (time: number | string | Date = Date.now()): Instant => new Date(time).toISOString();

/** Milliseconds, up to a hundred years. */
export const Duration = z
  .int()
  .positive()
  .max(100 * 365 * 24 * 3600 * 1000);

export const Digest = z.string().regex(/^sha256:[0-9a-f]{64}$/, 'must be "sha256:" and 64 lower-case hex digits');

/** Passed through as it is, where `z.record` would copy it and drop a key named `__proto__`. */
export const JsonObject = z.unknown().refine(isObject, "must be an object").meta({ type: "object" }) as z.ZodType<
  Record<string, unknown>
>;
