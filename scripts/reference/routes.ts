import { code, page, prose, table } from "./markdown.ts";

interface Route {
  summary?: string;
  description?: string;
  parameters?: { name: string; in: string; description?: string }[];
}

export interface OpenApi {
  info: { description: string };
  paths: Record<string, Record<string, Route>>;
}

function section(method: string, path: string, { summary, description = "", parameters = [] }: Route) {
  const query = parameters.filter((each) => each.in === "query" && each.name !== "namespace");
  const rows = query.map((each) => [code(each.name), prose(each.description ?? "")]);
  return [
    `## ${method.toUpperCase()} ${path}`,
    prose(`${summary}. ${description}`.trim()),
    rows.some(([, meaning]) => meaning)
      ? table(["Query parameter", "Meaning"], rows)
      : rows.length > 0 && `Its query parameters are ${rows.map(([name]) => name).join(", ")}.`,
  ];
}

export const routesPage = ({ info, paths }: OpenApi) =>
  page(
    "# HTTP routes",
    prose(info.description),
    "[Fields](fields.md) describes the main bodies, and [openapi.yaml](openapi.yaml) has every shape.",
    ...Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, route]) => section(method, path, route)),
    ),
  );
