import { HandraiseError, RESUME_TOPIC } from "@handraise/contracts";
import {
  AccessToken,
  AgentDispatchClient,
  DataPacket_Kind,
  type ParticipantInfo,
  ParticipantInfo_State,
  RoomServiceClient,
  ServerError,
  type VideoGrant,
} from "livekit-server-sdk";
import { LRUCache } from "lru-cache";
import { type Listed, participantOf, type RoomName, roomOf, type Stay } from "./rooms/facts.ts";
import { Finder } from "./rooms/finder.ts";
import type { LiveKitSettings } from "./settings.ts";

/** Longer than the 3 s for which LiveKit itself waits on a room's node. */
const TIMEOUT_SECONDS = 4;
const TOKEN_SECONDS = 600;
export const RATE_LIMITED = "LiveKit is limiting the rate of calls. Lower HANDRAISE_LIVEKIT_RECONCILE_ROOMS.";

// The text goes on records that operators and agents read. It names no room, and does not vary from try to try.
function unreachable(cause: unknown): HandraiseError {
  const status = cause instanceof ServerError ? cause.status : 0;
  let message = "LiveKit cannot be reached.";
  if (status === 401 || status === 403) message = "LiveKit refused LIVEKIT_API_KEY and LIVEKIT_API_SECRET.";
  if (status === 429) message = RATE_LIMITED;
  return new HandraiseError("unavailable", message, {}, { cause });
}

const viaLiveKit = <T>(call: Promise<T>): Promise<T> => call.catch((cause) => Promise.reject(unreachable(cause)));

const unlessGone = <T>(call: Promise<T>): Promise<T | undefined> =>
  viaLiveKit(
    call.catch((error) =>
      error instanceof ServerError && error.code === "not_found" ? undefined : Promise.reject(error),
    ),
  );

/** LiveKit's server API. Every failure is `unavailable`, and says nothing about whether a room exists. */
export class LiveKit {
  readonly #rooms: RoomServiceClient;
  readonly #agents: AgentDispatchClient;
  readonly #finder = new Finder(async (names) => (await viaLiveKit(this.#rooms.listRooms(names))).map(roomOf));

  constructor({ LIVEKIT_URL: url, LIVEKIT_API_KEY: key, LIVEKIT_API_SECRET: secret }: LiveKitSettings) {
    // The client would sign a new token for each call.
    const tokens = new LRUCache<string, string>({
      max: 5000,
      fetchMethod(entry) {
        const token = new AccessToken(key, secret, { ttl: TOKEN_SECONDS });
        token.addGrant(JSON.parse(entry).video);
        return token.toJwt();
      },
    });
    // A token expires by the date, which runs on while the machine is suspended. The cache's own clock does not.
    const period = () => Math.floor(Date.now() / ((TOKEN_SECONDS * 1000) / 2));
    const tokenProvider = ({ video }: { video?: VideoGrant }) =>
      tokens.forceFetch(JSON.stringify({ video, period: period() }));
    const options = { requestTimeout: TIMEOUT_SECONDS, tokenProvider };
    this.#rooms = new RoomServiceClient(url, key, secret, options);
    this.#agents = new AgentDispatchClient(url, key, secret, options);
  }

  async rooms(): Promise<Listed[]> {
    return (await viaLiveKit(this.#rooms.listRooms())).map((room) => ({
      ...roomOf(room),
      heads: room.numParticipants,
    }));
  }

  /** The only call that tells an ended room from an outage. */
  room(name: string): Promise<RoomName | undefined> {
    return this.#finder.find(name);
  }

  async participants(room: string): Promise<Stay[]> {
    return (await this.present(room)).map(participantOf);
  }

  /** The same, as LiveKit describes them. */
  async present(room: string): Promise<ParticipantInfo[]> {
    const listed = await unlessGone(this.#rooms.listParticipants(room));
    return listed?.filter(({ state }) => state !== ParticipantInfo_State.DISCONNECTED) ?? [];
  }

  async remove(room: string, identity: string): Promise<void> {
    await unlessGone(this.#rooms.removeParticipant(room, identity));
  }

  async close(room: string): Promise<void> {
    await unlessGone(this.#rooms.deleteRoom(room));
  }

  /** Succeeds whether or not anybody gets the packet. */
  send(room: string, identity: string, packet: Uint8Array, topic = RESUME_TOPIC): Promise<void> {
    const options = { destinationIdentities: [identity], topic };
    return viaLiveKit(this.#rooms.sendData(room, packet, DataPacket_Kind.RELIABLE, options));
  }

  /** Sends for an agent as it was last sent for in that room, since the metadata holds its instructions. */
  async dispatch(room: string, agentName: string, metadata: string | undefined): Promise<string> {
    const [last] = (await viaLiveKit(this.#agents.listDispatch(room)))
      .filter((each) => each.agentName === agentName)
      .sort((a, b) => Number((b.state?.createdAt ?? 0n) - (a.state?.createdAt ?? 0n)));
    const options = {
      metadata: metadata ?? last?.metadata,
      deployment: last?.deployment,
      restartPolicy: last?.restartPolicy,
    };
    return (await viaLiveKit(this.#agents.createDispatch(room, agentName, options))).id;
  }
}
