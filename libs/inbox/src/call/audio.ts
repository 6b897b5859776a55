import type { AgentStance, SeatTicket } from "@handraise/contracts";
import {
  ConnectionState,
  createLocalAudioTrack,
  type LocalAudioTrack,
  type Participant,
  type RemoteTrackPublication,
  Room,
  RoomEvent,
  setLogLevel,
  Track,
} from "livekit-client";

const SILENT_WITHIN_MS = 10_000;

setLogLevel("warn");

function isSilentFor(seat: string, { attributes }: Participant): boolean {
  try {
    return (JSON.parse(attributes["handraise.call"] ?? "") as AgentStance).silentFor.includes(seat);
  } catch {
    return false;
  }
}

const wantSound = (track: RemoteTrackPublication) => track.kind === Track.Kind.Audio && track.setSubscribed(true);

/** The sound of a call. This is the only file that loads LiveKit's client. */
export class Audio {
  readonly #room = new Room({ disconnectOnPageLeave: false });
  #microphone: LocalAudioTrack | undefined;

  constructor(
    private readonly over: AbortSignal,
    onChange: () => void,
    onLost: () => void,
  ) {
    this.#room
      .on(RoomEvent.TrackPublished, wantSound)
      .on(RoomEvent.Reconnected, () => this.#subscribe())
      .on(RoomEvent.TrackSubscribed, (track) => document.body.append(track.attach()))
      .on(RoomEvent.TrackUnsubscribed, (track) => {
        for (const element of track.detach()) element.remove();
      })
      .on(RoomEvent.AudioPlaybackStatusChanged, onChange)
      .on(RoomEvent.Disconnected, onLost);
    over.addEventListener("abort", () => {
      this.#microphone?.stop();
      void this.#room.disconnect();
    });
  }

  get connected(): boolean {
    return this.#room.state !== ConnectionState.Disconnected;
  }

  /** Some browsers play nothing until a click that comes after the sound has. */
  get blocked(): boolean {
    return !this.#room.canPlaybackAudio;
  }

  unblock(): void {
    this.#room.startAudio().catch(() => {});
  }

  async openMicrophone(): Promise<void> {
    if (!isSecureContext) throw new Error("A browser gives the microphone only to a page on HTTPS or localhost.");
    this.#microphone = await createLocalAudioTrack().catch(({ message }) => {
      throw new Error(`The microphone could not be opened (${message}). Allow it for this page, and reload.`);
    });
    if (this.over.aborted) this.#microphone.stop();
    this.over.throwIfAborted();
  }

  async connect({ url, token, seat }: SeatTicket): Promise<void> {
    await this.#room.connect(url, token, { autoSubscribe: false }).catch(() => {
      throw new Error(`LiveKit could not be reached at ${url}. If joining was only just allowed, reload the page.`);
    });
    this.#subscribe();
    if (!this.#microphone) return;
    await this.#agentIsSilent(seat);
    await this.#room.localParticipant.publishTrack(this.#microphone, { source: Track.Source.Microphone });
  }

  mute(muted: boolean): void {
    void (muted ? this.#microphone?.mute() : this.#microphone?.unmute());
  }

  #subscribe(): void {
    for (const { trackPublications } of this.#room.remoteParticipants.values()) trackPublications.forEach(wantSound);
  }

  async #agentIsSilent(seat: string): Promise<void> {
    const giveUp = performance.now() + SILENT_WITHIN_MS;
    while (![...this.#room.remoteParticipants.values()].some((each) => each.isAgent && isSilentFor(seat, each))) {
      if (performance.now() > giveUp) throw new Error("The agent did not fall silent, so you were not connected.");
      await new Promise((resolve) => setTimeout(resolve, 25));
      this.over.throwIfAborted();
    }
  }
}
