import { execFile } from "node:child_process";
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { AccessToken, RoomServiceClient } from "livekit-server-sdk";
import { cacheDir } from "../../libs/cli/src/up/nats-binary.ts";
import { cached } from "./cached.ts";
import { freePort, type Scope } from "./processes.ts";

const run = promisify(execFile);
const VERSION = "1.13.5";
const IMAGE = `livekit/livekit-server:v${VERSION}`;
const KEY = "test-key";
const SECRET = "a-test-secret-of-more-than-32-characters";

export const HOW_TO_GET_LIVEKIT =
  "These tests need livekit-server. Put it on PATH, name it in HANDRAISE_LIVEKIT_SERVER, or install Go or Docker.";

const answers = (command: string, ...args: string[]) =>
  run(command, args).then(
    () => true,
    () => false,
  );

async function buildIn(GOBIN: string) {
  const source = `github.com/livekit/livekit-server/cmd/server@v${VERSION}`;
  await run("go", ["install", source], { env: { ...process.env, GOBIN }, maxBuffer: 64 * 1024 * 1024 });
  renameSync(join(GOBIN, "server"), join(GOBIN, "livekit-server"));
}

async function find(): Promise<{ binary?: string } | undefined> {
  if (process.env.HANDRAISE_LIVEKIT_SERVER) return { binary: process.env.HANDRAISE_LIVEKIT_SERVER };
  if (await answers("livekit-server", "--version")) return { binary: "livekit-server" };
  const name = `livekit-server-${VERSION}-${process.platform}-${process.arch}`;
  const binary = join(cacheDir(), name, "livekit-server");
  if (!existsSync(binary) && (await answers("go", "version"))) await cached(name, buildIn);
  if (existsSync(binary)) return { binary };
  const { getContainerRuntimeClient } = await import("testcontainers");
  return getContainerRuntimeClient().then(
    () => ({}),
    () => undefined,
  );
}

let found: ReturnType<typeof find> | undefined;

/** From the setting, PATH, the cache or `go install`; else a container engine, with no `binary`; else undefined. */
export function findLiveKit() {
  found ??= find();
  return found;
}

/** A real livekit-server on loopback, which can be killed and started again on the same ports. */
export class LiveKitServer {
  readonly url: string;
  readonly rooms: RoomServiceClient;
  /** The settings that point a bridge, a worker or a command at it. */
  readonly env: { LIVEKIT_URL: string; LIVEKIT_API_KEY: string; LIVEKIT_API_SECRET: string };
  kill!: () => Promise<unknown>;

  constructor(
    private readonly scope: Scope,
    readonly port: number,
    private readonly config: object,
  ) {
    this.url = `ws://127.0.0.1:${port}`;
    this.env = { LIVEKIT_URL: this.url, LIVEKIT_API_KEY: KEY, LIVEKIT_API_SECRET: SECRET };
    this.rooms = new RoomServiceClient(this.url, KEY, SECRET);
  }

  async start() {
    const source = await findLiveKit();
    if (!source) throw new Error(HOW_TO_GET_LIVEKIT);
    const server = await (source.binary ? this.#spawn(source.binary) : this.#contain());
    while (!(await this.rooms.listRooms().catch(() => undefined))) {
      if (server?.running === false) throw new Error(`livekit-server exited:\n${server.output}`);
      await delay(50);
    }
    return this;
  }

  token(room: string, identity: string, { kind = "standard", hidden = false, attributes = {} } = {}) {
    const token = new AccessToken(KEY, SECRET, { identity, attributes });
    token.kind = kind;
    token.addGrant({ room, roomJoin: true, canPublish: true, canPublishData: true, canSubscribe: true, hidden });
    return token.toJwt();
  }

  /** Joins as a real participant. `packets` fills with the data that it receives. */
  async join(
    name: string,
    identity: string,
    options?: { kind?: "standard" | "sip" | "agent"; hidden?: boolean; attributes?: object },
  ) {
    const { Room, RoomEvent } = await import("@livekit/rtc-node");
    const room = new Room();
    const packets: { topic?: string; text: string }[] = [];
    room.on(RoomEvent.DataReceived, (data, _from, _kind, topic) => {
      packets.push({ topic, text: Buffer.from(data).toString() });
    });
    try {
      await room.connect(this.url, await this.token(name, identity, options), { autoSubscribe: true, dynacast: false });
    } catch (error) {
      // The native client drops a room if a busy event loop is slow to take it over.
      if (!/handle not found/.test(String(error))) throw error;
      return this.join(name, identity, options);
    }
    this.scope.defer(() => Promise.race([room.disconnect(), delay(2000)]));
    return Object.assign(room, { packets });
  }

  async #spawn(binary: string) {
    const file = join(this.scope.tempDir(), "livekit.yaml");
    writeFileSync(file, JSON.stringify(this.config));
    const server = this.scope.spawn(binary, ["--config", file]);
    this.kill = () => server.kill();
    return server;
  }

  // On the host's network, so that media and webhooks stay on loopback as they do with a binary.
  async #contain() {
    const { GenericContainer, Wait } = await import("testcontainers");
    const container = await new GenericContainer(IMAGE)
      .withNetworkMode("host")
      .withEnvironment({ LIVEKIT_CONFIG: JSON.stringify(this.config) })
      .withWaitStrategy(Wait.forLogMessage(/starting LiveKit server/))
      .start();
    this.kill = () => container.stop();
    this.scope.defer(this.kill);
    return undefined;
  }
}

/** `webhooks` are the URLs that LiveKit posts its events to. With none, a bridge has only reconciliation. */
export async function startLiveKit(scope: Scope, { webhooks = [] as string[] } = {}) {
  const [port, udp, unused] = await Promise.all(Array.from({ length: 3 }, freePort));
  return new LiveKitServer(scope, port, {
    port,
    bind_addresses: ["127.0.0.1"],
    keys: { [KEY]: SECRET },
    rtc: {
      // Media over TCP would listen on every address.
      tcp_port: 0,
      udp_port: udp,
      node_ip: "127.0.0.1",
      use_external_ip: false,
      enable_loopback_candidate: true,
      ips: { includes: ["127.0.0.0/8"] },
      // Without one of its own, the server tells clients to ask public STUN servers.
      stun_servers: [`127.0.0.1:${unused}`],
    },
    ...(webhooks.length > 0 && { webhook: { api_key: KEY, urls: webhooks } }),
  }).start();
}
