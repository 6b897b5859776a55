import { z } from "zod";
import { pointedAt, pointersOf } from "./pointer.ts";

const Pointer = z
  .string()
  .max(200)
  .regex(/^(?:\/(?:[^~/]|~[01])*)*$/, 'must be a JSON pointer into the arguments, such as "/command"')
  .describe('A JSON pointer to a text in the operation\'s arguments, such as "/command" or "/edits/0/old".');

const ofOneText = <Kind extends string>(kind: Kind, description: string) =>
  z.strictObject({ kind: z.literal(kind), text: Pointer }).describe(description);

/** How to draw some of an operation's arguments. It holds no text of its own, so it can only show what will run. */
export const View = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("diff"), before: Pointer, after: Pointer }).describe("Two texts, compared by line."),
  ofOneText("patch", "A unified diff, or a patch in Codex's format."),
  ofOneText("shell", "Shell text, split into its commands."),
  ofOneText("code", "Numbered lines."),
  ofOneText("markdown", "Markdown, with no HTML and no images."),
]);

export const Views = z
  .union([View, z.array(View).min(1).max(100)], {
    error: 'must be one view or a list of up to 100, whose "kind" is diff, patch, shell, code or markdown',
  })
  .describe("How the inbox draws arguments: one view or a list. No text may be pointed at twice.");

export type View = z.infer<typeof View>;

/** Why these views cannot be drawn from these arguments, if they cannot. */
export function faultInViews(views: View | View[], given: unknown): string | undefined {
  const pointers = [views].flat().flatMap(pointersOf);
  for (const [index, pointer] of pointers.entries()) {
    const found = pointedAt(given, pointer);
    const name = JSON.stringify(pointer);
    if (found === undefined) return `${name} points at nothing in the operation's arguments.`;
    if (typeof found !== "string") return `${name} points at an argument that is not text.`;
    if (pointers.indexOf(pointer) < index) return `${name} is pointed at twice.`;
  }
  return undefined;
}
