import { join } from "node:path";
import { z } from "zod";
import { ROOT } from "../../test/stack/processes.ts";
import { SERVICES } from "../../test/stack/services.ts";
import { CLIENT_SETTINGS, type Row, UP_SETTINGS } from "./client-settings.ts";
import { code, page, prose, table } from "./markdown.ts";
import { sources } from "./sources.ts";

const EVERY_SERVICE = "Every service";

/** Each exported `…Settings` object, with the services that name it. One that none names is read by their host. */
async function declarations() {
  const files = sources();
  const found: { schema: z.ZodObject; readers: string[] }[] = [];
  for (const { path, text } of files) {
    for (const [, name] of text.matchAll(/^export const ([A-Z]\w*Settings)\b/gm)) {
      const schema = (await import(join(ROOT, path)))[name];
      if (!(schema instanceof z.ZodObject)) throw new Error(`${name} in ${path} is not a zod object.`);
      const naming = files.filter((file) => new RegExp(`\\b${name}\\b`).test(file.text));
      const readers = Object.keys(SERVICES).filter((service) =>
        naming.some((file) => file.path.startsWith(`services/${service}/`)),
      );
      found.push({ schema, readers: readers.length > 0 ? readers : [EVERY_SERVICE] });
    }
  }
  return found;
}

function valuesOf(schema: z.ZodType): string {
  const json = z.toJSONSchema(schema, { io: "output", unrepresentable: "any" });
  if (json.enum) return ` One of ${json.enum.map(code).join(", ")}.`;
  if (json.maximum === undefined) return "";
  const least = json.minimum === undefined ? `above ${json.exclusiveMinimum}, up` : json.minimum;
  return ` (${least} to ${json.maximum})`;
}

function rowOf(name: string, schema: z.ZodType): Row {
  if (!schema.description) throw new Error(`${name} has no description.`);
  const unset = schema.safeParse(undefined);
  const fallback = String(unset.data ?? "");
  return [name, unset.success ? fallback && code(fallback) : "**required**", schema.description + valuesOf(schema)];
}

const variables = (rows: Row[]) =>
  table(
    ["Variable", "Default", "Meaning"],
    rows.map(([name, fallback, description]) => [code(name), fallback, prose(description)]),
  );

export async function settingsPage(): Promise<string> {
  const schemas = new Map<string, z.ZodType>();
  const sections = new Map([EVERY_SERVICE, ...Object.keys(SERVICES)].map((title) => [title, new Map<string, Row>()]));
  for (const { schema, readers } of await declarations()) {
    for (const [name, variable] of Object.entries<z.ZodType>(schema.shape)) {
      if ((schemas.get(name) ?? variable) !== variable) throw new Error(`${name} is declared twice.`);
      schemas.set(name, variable);
      for (const reader of readers) sections.get(reader)?.set(name, rowOf(name, variable));
    }
  }
  const ports = await Promise.all(
    Object.entries(SERVICES).map(async ([name, load]) => `${name} ${(await load()).defaultPort}`),
  );
  return page(
    "# Settings",
    "Every setting is an environment variable, and an empty one counts as unset. A wrong or missing one stops a " +
      `service at its start, and is named. The default ports are: ${ports.join(", ")}.`,
    "OpenTelemetry reads more `OTEL_*` variables than are listed here: see [Observability](../observability.md#traces).",
    ...[...sections].flatMap(([title, rows]) => [`## ${title}`, variables([...rows.values()])]),
    "## handraise up",
    "It runs the services with the settings above, except that it ignores `NATS_*` and `HANDRAISE_REPLICAS`, since " +
      "it starts a server of its own.",
    variables(UP_SETTINGS),
    "## The SDKs and the command line",
    "An option or an argument comes before a variable. `connection.json` is written by `handraise up`. Commands " +
      "that go to the store itself, such as `token`, `policy` and `backup`, read the services' `NATS_*` settings.",
    variables(CLIENT_SETTINGS),
  );
}
