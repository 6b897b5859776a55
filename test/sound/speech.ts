import { join } from "node:path";
import { cacheDir } from "../../libs/cli/src/up/nats-binary.ts";
import { findVenv } from "../python/venv.ts";
import { freePort, Process, ROOT, type Scope } from "../stack/processes.ts";

const SERVER = join(ROOT, "examples/voice-agent/speech/server.py");
const MODELS = process.env.VOICE_AGENT_MODELS || join(cacheDir(), "speech-models");
const ENV = { HF_HOME: join(MODELS, "hub"), HF_HUB_DISABLE_TELEMETRY: "1", OPENBLAS_NUM_THREADS: "1" };
/** Of all sound here, which is 16-bit mono. */
export const RATE = 24_000;

export const HOW_TO_GET_SPEECH =
  "Speech needs Python 3.11 or later with venv, pip's registry, and Hugging Face or the models in VOICE_AGENT_MODELS.";

/** The speech server's interpreter, once its packages and models are in handraise's cache. Otherwise undefined. */
export async function findSpeech() {
  const python = await findVenv(join(SERVER, "../requirements.txt"));
  if (!python) return undefined;
  const download = new Process(python, [SERVER, MODELS], { env: ENV });
  download.child.stderr.pipe(process.stderr);
  return (await download.exited) === 0 ? python : undefined;
}

export type Speech = Awaited<ReturnType<typeof startSpeech>>;

/** The example's speech server, for workers and callers alike. `python` is what `findSpeech` gave. */
export async function startSpeech(scope: Scope, python: string) {
  const port = await freePort();
  await scope.spawn(python, [SERVER, MODELS, String(port)], { env: ENV }).printed(/Speech is ready/);
  const url = `http://127.0.0.1:${port}/v1`;
  async function post(path: string, body: string | FormData) {
    const response = await fetch(`${url}/audio/${path}`, { method: "POST", body });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }
  return {
    url,
    async speak(input: string, voice: "john" | "ljspeech" = "john") {
      const response = await post("speech", JSON.stringify({ input, voice, response_format: "pcm" }));
      return new Int16Array(await response.arrayBuffer());
    },
    /** Whisper hears only the first 30 s. */
    async recognise(sound: Int16Array): Promise<string> {
      const form = new FormData();
      form.set("file", new Blob([wavOf(sound)]), "sound.wav");
      return (await (await post("transcriptions", form)).json()).text;
    },
  };
}

export function wavOf(sound: Int16Array) {
  const head = Buffer.from("RIFF....WAVEfmt ....................data....");
  const ONE_CHANNEL_OF_PCM = 0x0001_0001;
  const TWO_BYTES_OF_16_BITS = 0x0010_0002;
  const fields = {
    4: 36 + sound.byteLength,
    16: 16,
    20: ONE_CHANNEL_OF_PCM,
    24: RATE,
    28: RATE * 2,
    32: TWO_BYTES_OF_16_BITS,
    40: sound.byteLength,
  };
  for (const [at, value] of Object.entries(fields)) head.writeUInt32LE(value, Number(at));
  return Buffer.concat([head, Buffer.from(sound.buffer, sound.byteOffset, sound.byteLength)]);
}
