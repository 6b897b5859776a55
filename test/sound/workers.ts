import { join } from "node:path";
import { PACKAGE } from "../python/venv.ts";
import { NO_TELEMETRY } from "../python/warm.ts";
import { freePort, type Scope } from "../stack/processes.ts";

/** The voice example as a real worker: in Python if an interpreter is given, and otherwise on Node. */
export async function startWorker(scope: Scope, settings: Record<string, string>, python?: string) {
  const env = {
    ...NO_TELEMETRY,
    HOME: scope.tempDir(),
    NO_PROXY: "127.0.0.1",
    HTTP_PROXY: "",
    HTTPS_PROXY: "",
    PYTHONPATH: join(PACKAGE, "src"),
    VOICE_AGENT_PORT: String(await freePort()),
    ...settings,
  };
  const worker = python
    ? scope.spawn(python, ["examples/python/voice_agent.py", "start"], { env })
    : scope.spawn(process.execPath, ["examples/voice-agent/agent.mjs", "start"], { env });
  await worker.printed(/registered worker/);
  return worker;
}
