// `npm run voice`: all that a call to examples/voice-agent needs, on loopback, until Ctrl-C.
import { parseArgs } from "node:util";
import { servePhone } from "../../examples/voice-agent/phone/server.mjs";
import { findVenv, HOW_TO_GET_PYTHON } from "../python/venv.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT, startLiveKit } from "../stack/livekit.ts";
import { Scope } from "../stack/processes.ts";
import { startUp } from "../stack/up.ts";
import { findSpeech, HOW_TO_GET_SPEECH, startSpeech } from "./speech.ts";
import { startWorker } from "./workers.ts";

function needs<Part>(part: Part | undefined, howToGetIt: string): Part {
  if (!part) throw new Error(howToGetIt);
  return part;
}

async function run(scope: Scope) {
  const { values } = parseArgs({ options: { python: { type: "boolean" } } });
  const speaker = needs(await findSpeech(), HOW_TO_GET_SPEECH);
  const python = values.python ? needs(await findVenv(), HOW_TO_GET_PYTHON) : undefined;
  needs(await findLiveKit(), HOW_TO_GET_LIVEKIT);

  console.log("Starting LiveKit, handraise, the speech models and the agent…");
  const lk = await startLiveKit(scope);
  const env = { ...lk.env, HANDRAISE_LIVEKIT_JOIN: process.env.HANDRAISE_LIVEKIT_JOIN || "take-over" };
  const [up, speech] = await Promise.all([startUp(scope, { env }), startSpeech(scope, speaker)]);
  const handraise = { HANDRAISE_URL: up.connection.url, HANDRAISE_TOKEN: up.connection.agentToken };
  const worker = await startWorker(scope, { ...lk.env, ...handraise, VOICE_AGENT_SPEECH_URL: speech.url }, python);
  worker.child.stdout.on("data", (text) => process.stdout.write(text.match(/^REFUNDED .*\n/gm)?.join("") ?? ""));
  const phone = await servePhone(lk.env);
  scope.defer(phone.close);

  const [inbox] = await up.process.printed(/http\S+access_token=\S+/);
  console.log(
    `\n  Call the agent   ${phone.url}\n  Decide           ${inbox}\n\nCtrl-C stops it all, and keeps nothing.`,
  );
  const stopped = await Promise.race([up.process, worker].map((each) => each.exited.then(() => each)));
  throw new Error(`A process has stopped:\n${stopped.output.slice(-4000)}`);
}

const scope = new Scope();
const asked = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
await Promise.race([asked, run(scope)]).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
await scope.close();
process.exit();
