export { answerRequests, refusalOf, sendJson } from "./answering.ts";
export { BusSettings, busSettings } from "./bus-settings.ts";
export { host } from "./host.ts";
export { allowanceOf, CallLimitSettings, callsIn, overLimit, WorkLimitSettings } from "./limits.ts";
export { createLogger, type Logger } from "./logger.ts";
export { gauge } from "./metrics.ts";
export { NatsSettings } from "./nats-settings.ts";
export { type AnyService, type Running, type Service, type ServiceContext, together } from "./service.ts";
export {
  commaList,
  type Env,
  HostSettings,
  PublicUrlSettings,
  readSettings,
  SlackUserSettings,
  wholeNumber,
} from "./settings.ts";
export { stopSignal } from "./stop-signal.ts";
export { TelemetrySettings } from "./telemetry/settings.ts";
export { inTraceOf, spanAttributesOf, type Tracer } from "./telemetry/tracer.ts";
export { readTextFile } from "./text-file.ts";
