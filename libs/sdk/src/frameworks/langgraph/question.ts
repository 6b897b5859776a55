import { isObject, parse, Request, Requirement, redact } from "@handraise/contracts";
import { throughJson } from "../../gates/arguments.ts";
import type { Question } from "../../gates/entries.ts";

const Asked = Request.pick({
  question: true,
  context: true,
  kind: true,
  choices: true,
  priority: true,
  ttlMs: true,
}).extend(Requirement.shape);
const Form = Asked.extend({ constraints: Request.shape.constraints });

/** The question for the value of a node's own `interrupt`. */
export function questionFor(value: unknown): Question {
  if (typeof value === "string") return { question: value };
  if (!isObject(value) || typeof value.question !== "string") {
    return { question: "Continue?", context: JSON.stringify(redact(throughJson(value)), null, 2) };
  }
  const known = value.kind === "form" ? Form : Asked;
  const rest = Object.entries(value).filter(([key]) => !Object.hasOwn(known.shape, key));
  const asked = parse(known.strip(), value);
  if (rest.length === 0) return asked;
  // Whatever else it holds is what the question is about, so the reviewer must see it.
  const about = JSON.stringify(redact(throughJson(Object.fromEntries(rest))), null, 2);
  return { ...asked, context: asked.context ? `${asked.context}\n\n${about}` : about };
}
