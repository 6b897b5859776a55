import * as contracts from "@handraise/contracts";
import { z } from "zod";
import { WorkersFile } from "../../libs/supervisors/src/workers-file.ts";
import { Prompt } from "../../services/gateway/src/interactions/prompt.ts";
import { code, page, prose, table } from "./markdown.ts";

type Schema = z.core.JSONSchema.JSONSchema;

const SHAPES: [title: string, where: string, schema: z.ZodType][] = [
  ["Request", "What an agent [asks](../asking.md).", contracts.Request],
  ["Decision", "What a person answers.", contracts.Decision],
  ["Resume", "What the agent gets when its question has ended.", contracts.Resume],
  ["Intervention", "A question as the API shows it.", contracts.Intervention],
  ["Redemption", "The body that [uses up an approval](../enforcement.md).", contracts.Redemption],
  ["Report", "The body that says how an approved operation went.", contracts.Report],
  ["Receipt", "The claims of the JWT that redeeming returns.", contracts.Receipt],
  ["Policy", "One entry of `policies` in a [policy file](../policy.md).", contracts.NamedPolicy],
  ["Address", "Where a person is [notified](../notifications.md).", contracts.NewAddress],
  ["Notifications", "What every route under `/v1/me/notifications` answers.", contracts.Reach],
  ["Interaction", "The body of [`POST /v1/interactions`](../interactions.md).", Prompt],
  ["Task update", "What an agent says about its task.", contracts.TaskUpdate],
  ["Event", "What an agent appends to a [timeline](../timelines.md).", contracts.SubmittedEvent],
  ["Seat request", "The body that [joins a question's call](../taking-over.md).", contracts.SeatRequest],
  ["Seat ticket", "What joining a call returns.", contracts.SeatTicket],
  ["Seat step", "The body that stays in a call, leaves it or ends it.", contracts.SeatStep],
  ["Heartbeat", "What a voice worker says about itself.", contracts.Heartbeat],
  ["Worker", "One entry of `workers` in the [workers file](../voice-workers.md).", WorkersFile.shape.workers.element],
];

const variantsOf = (schema: Schema): Schema[] => (schema.anyOf ?? schema.oneOf)?.flatMap(variantsOf) ?? [schema];
const itemsOf = (schema: Schema) =>
  schema.items && !Array.isArray(schema.items) ? (schema.items as Schema) : undefined;

function typeOf(schema: Schema): string {
  const words = variantsOf(schema).flatMap((each) => {
    const listed = each.enum ?? (each.const === undefined ? undefined : [each.const]);
    if (listed) return listed.map(code);
    if (each.type === "null") return [];
    const most = each.maxLength ?? each.maxItems ?? each.maximum;
    const unit = { string: " characters", array: " items" }[String(each.type)] ?? "";
    const bound = most !== undefined && most < 1e10 ? ` (up to ${most.toLocaleString("en-US")}${unit})` : "";
    const items = itemsOf(each);
    if (items) return `list${bound} of ${typeOf(items)}`;
    return `${each.format === "date-time" ? "time" : (each.type ?? "any JSON")}${bound}`;
  });
  return [...new Set(words)].join(", ");
}

/** A row for each field, with those of nested objects under dotted names. */
function rowsOf(schema: Schema, path = ""): string[][] {
  const variants = variantsOf(schema);
  return variants.flatMap((variant) => {
    const items = itemsOf(variant);
    // A field that takes one object or a list of them is listed once.
    if (items) return variants.some(({ properties }) => properties) ? [] : rowsOf(items, `${path}[]`);
    return Object.entries((variant.properties ?? {}) as Record<string, Schema>).flatMap(([key, field]) => {
      const name = path ? `${path}.${key}` : key;
      const fallback = field.default === undefined ? "" : ` The default is ${code(field.default)}.`;
      const title = variant.required?.includes(key) ? `**${code(name)}**` : code(name);
      const description = field.description ?? variantsOf(field).find((each) => each.description)?.description ?? "";
      return [[title, typeOf(field), `${prose(description)}${fallback}`.trim()], ...rowsOf(field, name)];
    });
  });
}

export const fieldsPage = () =>
  page(
    "# Fields",
    "A name in bold is required, or always there. An unknown field is refused by name.",
    SHAPES.map(([title]) => `[${title}](#${title.toLowerCase().replace(" ", "-")})`).join(", "),
    ...SHAPES.flatMap(([title, where, schema]) => [
      `## ${title}`,
      where,
      table(["Field", "Type", "Meaning"], rowsOf(z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }))),
    ]),
  );
