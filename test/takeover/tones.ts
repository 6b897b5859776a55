import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { LiveKitServer } from "../stack/livekit.ts";
import type { Scope } from "../stack/processes.ts";

/** Each voice is a pitch, in hertz. */
export const PITCH = { caller: 300, agent: 500, person: 900 };
const RATE = 16_000;
const TENTH = RATE / 10;

const tone = (pitch: number, length: number, level = (_at: number) => 12_000) =>
  Int16Array.from({ length }, (_, at) => level(at) * Math.sin((2 * Math.PI * pitch * at) / RATE));

/** Chromium's flags for a microphone that beeps. It would take a steady tone for noise, and remove it. */
export function fakeMicrophone(scope: Scope) {
  const samples = Buffer.from(tone(PITCH.person, 4 * TENTH, (at) => (at < 2 * TENTH ? 12_000 : 0)).buffer);
  const header = Buffer.from("RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0........\x02\0\x10\0data....", "latin1");
  for (const [at, value] of [
    [4, 36 + samples.length],
    [24, RATE],
    [28, 2 * RATE],
    [40, samples.length],
  ])
    header.writeUInt32LE(value, at);
  const file = join(scope.tempDir(), "microphone.wav");
  writeFileSync(file, Buffer.concat([header, samples]));
  return [
    "--use-fake-device-for-media-stream",
    `--use-file-for-fake-audio-capture=${file}`,
    "--allow-loopback-in-peer-connection",
  ];
}

function amplitude(samples: Int16Array, pitch: number) {
  let [real, imaginary] = [0, 0];
  samples.forEach((sample, at) => {
    real += sample * Math.cos((2 * Math.PI * pitch * at) / RATE);
    imaginary += sample * Math.sin((2 * Math.PI * pitch * at) / RATE);
  });
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}

/** A caller who hums. `heard` counts the hundredths of a second in which each voice reached them, and `read` has the agent's words. */
export async function hummingCaller(lk: LiveKitServer, name: string) {
  const rtc = await import("@livekit/rtc-node");
  const room = await lk.join(name, "caller", { kind: "sip" });
  const heard = { agent: 0, person: 0 };
  const read: string[] = [];
  room.registerTextStreamHandler("lk.transcription", (reader) =>
    reader.readAll().then(
      (text) => read.push(text),
      () => {},
    ),
  );
  room.on(rtc.RoomEvent.TrackSubscribed, async (track, _publication, { identity }) => {
    // The edge of a beep has some of every pitch, so each track is searched only for its own.
    const voice = identity.startsWith("handraise:") ? "person" : "agent";
    for await (const { data } of new rtc.AudioStream(track, RATE, 1)) {
      if (amplitude(data, PITCH[voice]) > 500) heard[voice]++;
    }
  });

  const source = new rtc.AudioSource(RATE, 1);
  const options = new rtc.TrackPublishOptions({ source: rtc.TrackSource.SOURCE_MICROPHONE });
  await room.localParticipant.publishTrack(rtc.LocalAudioTrack.createAudioTrack("voice", source), options);
  void (async () => {
    while (room.isConnected) await source.captureFrame(new rtc.AudioFrame(tone(PITCH.caller, TENTH), RATE, 1, TENTH));
  })().catch(() => {});

  return {
    room,
    heard,
    read,
    say: (text: string) => room.localParticipant.sendText(text, { topic: "lk.chat" }),
    send: (topic: string, text = "") => room.localParticipant.publishData(Buffer.from(text), { reliable: true, topic }),
  };
}

/** Resolves once the page plays this pitch. */
export const plays = (page, pitch: number) =>
  page.evaluate(async (hertz) => {
    const context = new AudioContext();
    const analyser = new AnalyserNode(context, { fftSize: 4096 });
    const levels = new Float32Array(analyser.frequencyBinCount);
    const tapped = new Set();
    const giveUp = performance.now() + 45_000;
    do {
      if (performance.now() > giveUp) throw new Error(`The page does not play ${hertz} Hz.`);
      for (const { srcObject, paused, muted } of document.querySelectorAll("audio")) {
        if (!srcObject || paused || muted || tapped.has(srcObject)) continue;
        tapped.add(srcObject);
        context.createMediaStreamSource(srcObject as MediaStream).connect(analyser);
      }
      await new Promise((resolve) => setTimeout(resolve, 50));
      analyser.getFloatFrequencyData(levels);
    } while (!(levels[Math.round((hertz * analyser.fftSize) / context.sampleRate)] > -45));
    await context.close();
  }, pitch);
