import { setTimeout as delay } from "node:timers/promises";
import { AgentDispatchClient } from "livekit-server-sdk";
import type { LiveKitServer } from "../stack/livekit.ts";
import { RATE, type Speech } from "./speech.ts";

const LOUD = 300;
const MOMENT = RATE / 100;
const KEPT_SILENCE = 8 * MOMENT;
/** A silence of this many samples ends a stretch of speech. */
const PAUSE = 0.4 * RATE;
const WHISPER_HEARS = 25 * RATE;

export const isLoud = (sound: Int16Array) => sound.some((sample) => Math.abs(sample) > LOUD);

/** Joins a room with a microphone. `onSound` gets what the others there say, `frameSizeMs` at a time. */
export async function joinWithSound(
  lk: LiveKitServer,
  name: string,
  onSound: (sound: Int16Array) => void,
  frameSizeMs = 100,
) {
  const rtc = await import("@livekit/rtc-node");
  const room = await lk.join(name, "caller");
  room.on(rtc.RoomEvent.TrackSubscribed, async (track) => {
    for await (const { data } of new rtc.AudioStream(track, { sampleRate: RATE, frameSizeMs })) onSound(data);
  });
  // The queue holds a whole sentence, so that a busy test does not stutter.
  const microphone = new rtc.AudioSource(RATE, 1, 10_000);
  await room.localParticipant.publishTrack(
    rtc.LocalAudioTrack.createAudioTrack("microphone", microphone),
    new rtc.TrackPublishOptions({ source: rtc.TrackSource.SOURCE_MICROPHONE }),
  );
  async function play(sound: Int16Array) {
    await microphone.captureFrame(new rtc.AudioFrame(sound, RATE, 1, sound.length));
    await microphone.waitForPlayout();
  }
  return { room, play };
}

/** Calls the agent that is named, and knows of it only what its ears tell. */
export async function call(lk: LiveKitServer, speech: Speech, name: string, agent: string, metadata?: object) {
  /** All that was heard. Silences are cut short, which also closes the gaps that a busy machine makes in a word. */
  const tape: number[] = [];
  let quiet = PAUSE;
  const { room, play } = await joinWithSound(lk, name, (sound) => {
    for (let at = 0; at < sound.length; at += MOMENT) {
      const moment = sound.subarray(at, at + MOMENT);
      quiet = isLoud(moment) ? 0 : quiet + moment.length;
      if (quiet <= KEPT_SILENCE) tape.push(...moment);
    }
  });
  const { LIVEKIT_API_KEY, LIVEKIT_API_SECRET } = lk.env;
  const dispatcher = new AgentDispatchClient(lk.url, LIVEKIT_API_KEY, LIVEKIT_API_SECRET);
  await dispatcher.createDispatch(name, agent, { metadata: metadata && JSON.stringify(metadata) });

  /** Where on the tape the speech begins that has not been asked about. */
  let mark = 0;
  let recognised = 0;
  return {
    room,
    isHearing: () => quiet < PAUSE,
    /** Waits until the agent has said anything at all. */
    async isGreeted() {
      for (const end = Date.now() + 90_000; tape.length === 0 || quiet < PAUSE; await delay(50)) {
        if (Date.now() > end) throw new Error(`The caller in ${name} was not greeted, in ${tape.length} samples.`);
      }
      mark = tape.length;
      recognised = mark;
    },
    say: async (words: string) => play(await speech.speak(words)),
    /** Waits until the speech that came after the last match has these words. Returns all of that speech. */
    async hears(words: RegExp, withinMs = 90_000) {
      let heard = "";
      for (const end = Date.now() + withinMs; Date.now() < end; await delay(50)) {
        if (quiet < PAUSE || recognised === tape.length) continue;
        recognised = tape.length;
        heard = await speech.recognise(Int16Array.from(tape.slice(Math.max(mark, recognised - WHISPER_HEARS))));
        if (!words.test(heard)) continue;
        mark = recognised;
        return heard;
      }
      throw new Error(`The caller in ${name} did not hear ${words}, but "${heard}"`, { cause: heard });
    },
  };
}
