// JSON pointers (RFC 6901). The inbox imports this, so it imports no schema.

export const stepsOf = (pointer: string): string[] =>
  pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));

/** What a pointer names in a JSON value, if anything. */
export function pointedAt(value: unknown, pointer: string): unknown {
  const enter = (outer: unknown, step: string) =>
    typeof outer === "object" && outer !== null && Object.prototype.propertyIsEnumerable.call(outer, step)
      ? (outer as Record<string, unknown>)[step]
      : undefined;
  return stepsOf(pointer).reduce(enter, value);
}

export const pointersOf = (view: { text: string } | { before: string; after: string }): string[] =>
  "text" in view ? [view.text] : [view.before, view.after];
