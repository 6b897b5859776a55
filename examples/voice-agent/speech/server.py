"""Speaks with Piper and listens with Whisper, on this machine, behind OpenAI's audio API.

python server.py FOLDER PORT    serves, after it has downloaded the models that FOLDER lacks
python server.py FOLDER         only downloads
"""

import asyncio
import functools
import io
import json
import re
import sys
import uuid
import wave
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import onnx_asr
import onnxruntime
from aiohttp import web
from huggingface_hub import hf_hub_download
from piper import PiperConfig, PiperVoice, SynthesisConfig

VOICES = {
    "ljspeech": "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx",
    "john": "en/en_US/john/medium/en_US-john-medium.onnx",
}
PIPER, WHISPER = "rhasspy/piper-voices", "Xenova/whisper-tiny.en"
FILES = {
    PIPER: [file + ending for file in VOICES.values() for ending in ("", ".json")],
    WHISPER: [
        "config.json",
        "vocab.json",
        "added_tokens.json",
        "onnx/encoder_model_quantized.onnx",
        "onnx/decoder_model_merged_quantized.onnx",
    ],
}
# What OpenAI's "pcm" means: 16-bit mono at this rate.
RATE = 24_000
MAX_CHARS = 4096
# Enough for the 30 s that Whisper hears. It ends the loops that noise can start.
MAX_TOKENS = 160
# Without noise, the same words sound the same each time.
STEADY = SynthesisConfig(noise_scale=0, noise_w_scale=0)

folder = Path(sys.argv[1])
onnxruntime.disable_telemetry_events()
# A model on every core would make the calls stutter.
one_core = onnxruntime.SessionOptions()
one_core.intra_op_num_threads = 1
mouth, ear = ThreadPoolExecutor(1), ThreadPoolExecutor(1)


def download() -> None:
    for repository, files in FILES.items():
        for file in files:
            if not (folder / repository / file).exists():
                print(f"Downloading {repository}/{file}", file=sys.stderr, flush=True)
                hf_hub_download(repository, file, local_dir=folder / repository, token=False)


@functools.cache
def voice_of(name: str) -> PiperVoice:
    model = folder / PIPER / VOICES[name]
    config = PiperConfig.from_dict(json.loads(Path(f"{model}.json").read_bytes()))
    return PiperVoice(onnxruntime.InferenceSession(model, one_core), config)


@functools.lru_cache(maxsize=256)
def speak(text: str, name: str) -> bytes:
    voice = voice_of(name)
    # Piper would say "dollar forty-nine".
    text = re.sub(r"\$(\d+(?:[.,]\d+)*)", r"\1 dollars", text)
    sound = np.concatenate([[0], *(part.audio_int16_array for part in voice.synthesize(text, STEADY))])
    moments = np.arange(0, len(sound), voice.config.sample_rate / RATE)
    return np.interp(moments, np.arange(len(sound)), sound).astype("<i2").tobytes()


def recognise(file: bytes) -> str:
    with wave.open(io.BytesIO(file)) as wav:
        if wav.getsampwidth() != 2:
            raise wave.Error("its samples do not have 16 bits")
        sound = np.frombuffer(wav.readframes(wav.getnframes()), "<i2").reshape(-1, wav.getnchannels())
        text: str = whisper.recognize(
            (sound.mean(1) / 2**15).astype(np.float32), sample_rate=wav.getframerate(), language="en"
        )
    # Whisper names a noise in brackets, as in "[BLANK_AUDIO]".
    return re.sub(r"\[.*?\]|\(.*?\)", "", text).strip()


async def speech(request: web.Request) -> web.Response:
    match await request.json():
        case {"input": str(text), "voice": str(name), "response_format": "pcm"} if (
            name in VOICES and len(text) <= MAX_CHARS
        ):
            sound = await asyncio.wrap_future(mouth.submit(speak, text.strip(), name))
            return web.Response(body=sound, content_type="audio/pcm", headers={"x-request-id": uuid.uuid4().hex})
    limits = f"an input of at most {MAX_CHARS} characters, the voice {' or '.join(VOICES)}"
    raise web.HTTPBadRequest(text=f"Give {limits}, and the response_format pcm.")


async def transcription(request: web.Request) -> web.Response:
    file = (await request.post()).get("file")
    if not isinstance(file, web.FileField):
        raise web.HTTPBadRequest(text="Give a WAV file in the field file.")
    try:
        return web.json_response({"text": await asyncio.wrap_future(ear.submit(recognise, file.file.read()))})
    except (wave.Error, EOFError, ValueError) as error:
        raise web.HTTPBadRequest(text=f"The file cannot be read as WAV: {error}") from error


download()
if len(sys.argv) > 2:
    whisper = onnx_asr.load_model(
        "whisper", folder / WHISPER, quantization="quantized", sess_options=one_core, providers=["CPUExecutionProvider"]
    )
    # onnx-asr starts Whisper with a language and a task, which the English model answers with silence.
    decode = whisper.asr._decoding
    whisper.asr._decoding = lambda features, start: decode(features, start[:, [0, -1]], MAX_TOKENS)
    voice_of("ljspeech")
    app = web.Application(client_max_size=2**24)
    app.add_routes([web.post("/v1/audio/speech", speech), web.post("/v1/audio/transcriptions", transcription)])
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[2]), print=lambda _: print("Speech is ready.", flush=True))
