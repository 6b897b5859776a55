import { Idempotency, JsonObject, Priority, Request, Requirement, sameJson } from "@handraise/contracts";
import { z } from "zod";
import { throughJson } from "./arguments.ts";

/** What a control can match on. */
export interface OperationInfo {
  name: string;
  kind: string;
  source: string;
  metadata: Record<string, unknown>;
  idempotency: Idempotency;
}

const oneOrMore = <T>(one: z.ZodType<T, T>) => z.union([one, z.array(one)]).optional();

const Match = z.strictObject({
  name: oneOrMore(z.string()),
  kind: oneOrMore(z.string()),
  source: oneOrMore(z.string()),
  idempotency: oneOrMore(Idempotency),
  metadata: JsonObject.optional(),
});

const Block = z.strictObject({ block: z.string() });
const Interrupt = Requirement.extend({
  /** The reason, which the reviewer reads as the question. */
  interrupt: z.string().regex(/\S/),
  context: z.string().optional(),
  view: Request.shape.view,
  priority: Priority.optional(),
  ttlMs: Request.shape.ttlMs,
});
const Ruling = z.union([z.literal("continue"), Block, Interrupt]);

type Interrupt = z.infer<typeof Interrupt>;
/**
 * `"continue"`, `{block: reason}` or `{interrupt: question}`. An interrupt may also have `context`, `priority`, `ttlMs`
 * and the fields of who must approve. Anything else is an error, and nothing runs. Several interrupts make one review,
 * with the first one's words and the fields of all, and two that differ on who approves are an error.
 */
export type Ruling = z.infer<typeof Ruling>;

export interface Control {
  /** Every field given must match, and a list matches any of its values. Without it, every operation matches. */
  match?: z.infer<typeof Match>;
  // biome-ignore lint/suspicious/noExplicitAny: one control sees the arguments of many operations.
  check(args: any, operation: OperationInfo): Ruling | Promise<Ruling>;
}

export const aFunction = z.custom((value) => typeof value === "function", "must be a function");
export const Control = z.strictObject({ match: Match.optional(), check: aFunction });

export function matches({ match: { metadata = {}, ...fields } = {} }: Control, operation: OperationInfo): boolean {
  const named = Object.entries(fields) as [keyof typeof fields, string | string[] | undefined][];
  return (
    named.every(([field, wanted]) => wanted === undefined || [wanted].flat().includes(operation[field])) &&
    Object.entries(metadata).every(([key, wanted]) => sameJson(operation.metadata[key], wanted))
  );
}

/** A block beats an interrupt wherever it stands in the list, so that no reviewer can approve what is blocked. */
export async function rule(controls: Control[], operation: OperationInfo, args: unknown): Promise<Ruling> {
  let ruling: Interrupt | "continue" = "continue";
  for (const control of controls) {
    if (!matches(control, operation)) continue;
    // A control that forgets to return must not let the operation through.
    const said = Ruling.safeParse(await control.check(structuredClone(args), operation)).data;
    if (!said) {
      const forms =
        '"continue", { block: reason } or { interrupt: reason, context?, view?, priority?, ttlMs?, approvers?, quorum? }';
      throw new TypeError(`A control of "${operation.name}" must return ${forms}.`);
    }
    if (said === "continue") continue;
    if ("block" in said) return said;
    ruling = ruling === "continue" ? said : joined(ruling, said, operation.name);
  }
  return ruling;
}

/** One review serves both. The first gives the words, but neither may lose its say in who approves. */
function joined(first: Interrupt, second: Interrupt, name: string): Interrupt {
  const fields = Object.keys(Requirement.shape) as (keyof Requirement)[];
  const clash = fields.find((field) => first[field] && second[field] && !sameJson(first[field], second[field]));
  if (clash) throw new TypeError(`Two controls of "${name}" give different ${clash}. Let one control say it.`);
  return { ...second, ...throughJson(first) };
}
