// The caller's side, in a browser. It is an ordinary LiveKit client, and knows nothing of handraise.
import { createLocalAudioTrack, Room, RoomEvent } from "./livekit-client.mjs";

const button = document.querySelector("button");
const status = document.querySelector("[role=status]");
const log = document.querySelector("[role=log]");
const room = new Room();
let microphone;

function show(words, isOn) {
  status.textContent = words;
  button.textContent = isOn ? "Hang up" : "Call";
  if (isOn) return;
  microphone?.stop();
  microphone = undefined;
}

room.on(RoomEvent.TrackSubscribed, (track) => {
  document.body.append(track.attach());
  show("Connected.", true);
});
room.on(RoomEvent.TrackUnsubscribed, (track) => {
  for (const element of track.detach()) element.remove();
});
room.on(RoomEvent.Disconnected, () => show("The call has ended.", false));
room.registerTextStreamHandler("lk.transcription", async (reader, { identity }) => {
  const id = reader.info.attributes?.["lk.segment_id"] ?? reader.info.id;
  const line = document.getElementById(id) ?? log.appendChild(Object.assign(document.createElement("p"), { id }));
  let words = identity === room.localParticipant.identity ? "You: " : "Agent: ";
  try {
    for await (const more of reader) {
      words += more;
      line.textContent = words;
    }
  } catch {
    // The call ended in the middle of this sentence.
  }
});

async function call() {
  show("Calling…", true);
  log.replaceChildren();
  microphone = await createLocalAudioTrack().catch((error) => {
    throw new Error(`The browser gave this page no microphone (${error.message}).`);
  });
  const answer = await fetch("call", { method: "POST" });
  if (!answer.ok) throw new Error(await answer.text());
  const { url, token } = await answer.json();
  await room.connect(url, token);
  await room.localParticipant.publishTrack(microphone);
}

let dialling = false;
button.addEventListener("click", async () => {
  if (dialling) return;
  dialling = true;
  try {
    await (microphone ? room.disconnect() : call());
  } catch (error) {
    await room.disconnect();
    show(`The call failed. ${error.message}`, false);
  }
  dialling = false;
});
