// What the command shares with the SDK. It loads no schemas, so that the command starts quickly.
export {
  CONNECTION_FILE,
  type ConnectionFile,
  DEFAULT_DATA_DIR,
  findDataDir,
  findGateway,
  findUrl,
  readConnectionFile,
} from "./discovery.ts";
export { HttpClient, route } from "./http-client.ts";
export { isPassing, pause, pauseAfter, retryAfterMs, throughOutages } from "./retry.ts";
export { LONGEST_TIMER_MS, within } from "./signals.ts";
