import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type AnyService, host } from "@handraise/runtime";
import type { Registry } from "prom-client";
import { parse } from "yaml";
import { freePort, ROOT } from "../../test/stack/processes.ts";
import { SERVICES } from "../../test/stack/services.ts";
import type { Stack } from "../../test/stack/stack.ts";
import { code, page, prose, table } from "./markdown.ts";

interface Alert {
  alert: string;
  expr: string;
  for?: string;
  labels: { severity: string };
  annotations: { summary: string };
}

/** Starts the services and looks into their registry, since `/metrics` names a label only once it has a value. */
async function metricsByService(stack: Stack): Promise<Map<string, string[][]>> {
  const sections = new Map<string, string[][]>();
  const listed = new Set<string>();
  function note(title: string, registry: Registry) {
    const added = registry.getMetricsAsArray().filter(({ name }) => !listed.has(name));
    for (const { name } of added) listed.add(name);
    const rows = added.map(({ name, type, help, labelNames }) => [
      code(name),
      type,
      labelNames.map(code).join(", "),
      prose(help),
    ]);
    if (rows.length > 0) sections.set(title, rows.sort());
  }
  const noting = (service: AnyService): AnyService => ({
    ...service,
    configure: (env) => async (context) => {
      note("Every service", context.metrics);
      const running = await service.configure(env)(context);
      note(service.name, context.metrics);
      return running;
    },
  });

  const stop = new AbortController();
  await host({
    services: await Promise.all(Object.values(SERVICES).map(async (load) => noting(await load()))),
    env: {
      ...stack.env,
      HANDRAISE_PORT: "0",
      HANDRAISE_LOG_LEVEL: "silent",
      HANDRAISE_RESUME_ALLOW: "loopback",
      HANDRAISE_WEBHOOK_SECRET: `whsec_${Buffer.alloc(32).toString("base64")}`,
      LIVEKIT_URL: `ws://127.0.0.1:${await freePort()}`,
      LIVEKIT_API_KEY: "unused",
      LIVEKIT_API_SECRET: "unused",
    },
    stop: stop.signal,
    onReady: async () => stop.abort(),
  });
  return sections;
}

export async function metricsPage(stack: Stack): Promise<string> {
  const { groups } = parse(readFileSync(join(ROOT, "deploy/observability/alerts.yaml"), "utf8"));
  const alerts: Alert[] = groups.flatMap(({ rules }: { rules: Alert[] }) => rules);
  return page(
    "# Metrics and alerts",
    "[Observability](../observability.md) says how to collect these.",
    ...[...(await metricsByService(stack))].flatMap(([title, rows]) => [
      `## ${title}`,
      table(["Name", "Type", "Labels", "Meaning"], rows),
    ]),
    "## Alerts",
    table(
      ["Alert", "Severity", "It says", "It fires when"],
      alerts.map((rule) => [
        code(rule.alert),
        rule.labels.severity,
        prose(rule.annotations.summary.replace(/{{ \$(?:labels\.)?(\w+).*?}}/g, "`<$1>`")),
        `${code(rule.expr.trim())}${rule.for ? ` for ${rule.for}` : ""}`,
      ]),
    ),
  );
}
