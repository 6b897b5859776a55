import type { Intervention } from "@handraise/contracts";
import { type Field, formFields, isOptional, typedNumber } from "@handraise/contracts/form";
import { oneLine } from "../terminal.ts";

const BOOLEANS = new Map([
  ["true", true],
  ["yes", true],
  ["false", false],
  ["no", false],
]);

/** A shell has only text, while a choice's value can be a number or a boolean. Its label will do too. */
export function chosen(choices: Field["options"], text: string): unknown {
  const byValue = choices.filter(({ value }) => String(value) === text);
  const [choice, another] = byValue.length > 0 ? byValue : choices.filter(({ label }) => label === text);
  return choice && !another ? choice.value : text;
}

function typed(field: Field, texts: string[]): unknown {
  const [text = "", another] = texts;
  if (field.type === "choices") return texts.filter(Boolean).map((each) => chosen(field.options, each));
  if (another !== undefined) throw new Error(`--field: ${field.name} takes one value, and is given twice.`);
  if (text === "") return field.type === "text" && !isOptional(field) ? "" : null;
  if (field.type === "number") return typedNumber(text);
  const isYesOrNo = field.type === "boolean" || typeof field.options[0]?.value === "boolean";
  return (isYesOrNo ? BOOLEANS.get(text.toLowerCase()) : undefined) ?? chosen(field.options, text);
}

/** A form's answer from each `--field name=value`. */
export function answerFrom({ kind, constraints }: Intervention, pairs: string[]): Record<string, unknown> {
  if (kind !== "form") throw new Error(`--field: this question is of the kind "${kind}", and not a form.`);
  const fields = formFields(constraints);
  const texts = new Map<Field, string[]>();
  for (const pair of pairs) {
    const field = fields.find(({ name }) => pair.startsWith(`${name}=`));
    if (!field)
      throw new Error(`--field: give name=value. The names are ${fields.map(({ name }) => name).join(", ")}.`);
    texts.set(field, [...(texts.get(field) ?? []), pair.slice(field.name.length + 1)]);
  }
  return Object.fromEntries([...texts].map(([field, given]) => [field.name, typed(field, given)]));
}

/** One line for each field of a form. */
export function fieldLines({ constraints }: Intervention): string {
  const lines = formFields(constraints).map((field) => {
    const values = field.options.map(({ value }) => value).join(" | ");
    const takes = values ? `${field.type === "choice" ? "one" : "any"} of ${values}` : field.type;
    const need = isOptional(field) ? "optional" : "required";
    return `${field.name}: ${takes}, ${field.default === undefined ? need : `default ${JSON.stringify(field.default)}`}`;
  });
  return lines.map(oneLine).join("\n");
}
