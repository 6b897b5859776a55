import { z } from "zod";
import { commaList, type Env, readSettings } from "../settings.ts";

const endpoint = z.url({ protocol: /^https?$/, error: "expected a URL such as http://collector:4318" }).optional();
const protocol = z.enum(["http/protobuf", "http/json", "grpc"]).optional();
const exporters = (...known: string[]) =>
  commaList
    .refine(
      (names) => names.join() === "none" || (names.length > 0 && names.every((name) => known.includes(name))),
      `expected none, or some of ${known.join(", ")}`,
    )
    .optional();

/** Those that turn telemetry on, and those for which the SDK would pass over a mistake. It reads the rest itself. */
export const TelemetrySettings = z.object({
  OTEL_EXPORTER_OTLP_ENDPOINT: endpoint.describe("An OpenTelemetry collector. Setting it turns on traces and logs."),
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: endpoint.describe("The full URL for traces. Setting it turns them on."),
  OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: endpoint.describe("The full URL for the watchdog's events. It turns them on."),
  OTEL_EXPORTER_OTLP_PROTOCOL: protocol.describe("How the collector is spoken to. By default http/protobuf."),
  OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: protocol.describe("The same, for traces alone."),
  OTEL_EXPORTER_OTLP_LOGS_PROTOCOL: protocol.describe("The same, for logs alone."),
  OTEL_TRACES_EXPORTER: exporters("otlp", "zipkin", "console").describe(
    "Turns traces on, or with none off. The exporters are otlp, console and zipkin.",
  ),
  OTEL_LOGS_EXPORTER: exporters("otlp", "console").describe("Turns logs on, or with none off."),
  OTEL_SDK_DISABLED: z.stringbool().optional().describe("Set to true to turn OpenTelemetry off, whatever else is set."),
});

export interface Signals {
  traces: boolean;
  logs: boolean;
}

/** Left to itself the SDK sends every signal to localhost, so each is on only if a setting asks for it. */
export function wantedSignals(env: Env): Signals {
  const { OTEL_SDK_DISABLED } = readSettings(TelemetrySettings.pick({ OTEL_SDK_DISABLED: true }), env);
  if (OTEL_SDK_DISABLED) return { traces: false, logs: false };
  const settings = readSettings(TelemetrySettings, env);
  const wanted = (signal: "TRACES" | "LOGS") => {
    const named = settings[`OTEL_${signal}_EXPORTER`];
    if (named) return named[0] !== "none";
    return Boolean(settings[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`] ?? settings.OTEL_EXPORTER_OTLP_ENDPOINT);
  };
  return { traces: wanted("TRACES"), logs: wanted("LOGS") };
}
