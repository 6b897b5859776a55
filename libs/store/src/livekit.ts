import { isDeepStrictEqual } from "node:util";
import { Bucket, type Connection } from "@handraise/bus";
import {
  type BridgeCalls,
  type BridgeRecord,
  HandraiseError,
  isErrorBody,
  type KeyRingRecord,
  type KeySet,
  type RoomRecord,
  type SeatsRecord,
} from "@handraise/contracts";
import { bucketPart, inBucket, part } from "./part.ts";
import { BUCKETS } from "./topology.ts";

/** Subscribed with the wildcard, for the same reason as `CALLS`. */
export const BRIDGE_CALLS = "handraise.v1.livekit.call.*";
/** The one key of the bridge's status, and of its key ring. */
export const CURRENT = "current";

const PUBLIC_KEYS = "public-keys";
const CALL_TIMEOUT_MS = 10_000;
const ENDED_ROOMS_KEPT_MS = 24 * 3600 * 1000;

export const rooms = bucketPart<RoomRecord>(BUCKETS.rooms, ({ endedAt }) =>
  endedAt ? ENDED_ROOMS_KEPT_MS : undefined,
);

/** They share the bridge's bucket, under keys that begin with `seats.`. */
export const seats = bucketPart<SeatsRecord>(BUCKETS.bridge, (record) =>
  record.seats.length === 0 ? 60_000 : undefined,
);

export const signingKeys = bucketPart<KeyRingRecord>(BUCKETS.signingKeys);

/** The public halves of the signing keys. The bridge keeps a copy of them for services that may not read the ring. */
export class PublicKeys {
  readonly #ring: Bucket<KeyRingRecord>;
  readonly #copy: Bucket<KeySet & { v: 1 }>;

  constructor(private readonly connection: Connection) {
    this.#ring = new Bucket(connection, BUCKETS.signingKeys);
    this.#copy = new Bucket(connection, BUCKETS.bridge);
  }

  /** Whoever may reads the ring itself, since the bridges of format 1 keep no copy. */
  async read(): Promise<KeySet> {
    return {
      keys: this.connection.limited ? ((await this.#copy.read(PUBLIC_KEYS))?.keys ?? []) : await this.#inRing(),
    };
  }

  /** Brings the copy in line with the ring. It looks again after writing, since the ring may have changed meanwhile. */
  async publish(): Promise<KeySet> {
    for (let published: KeySet["keys"] | undefined; ; ) {
      const keys = await this.#inRing();
      if (isDeepStrictEqual(keys, published)) return { keys };
      await this.#copy.update(PUBLIC_KEYS, (copy) => ({
        record: copy && isDeepStrictEqual(copy.keys, keys) ? copy : { v: 1 as const, keys },
      }));
      published = keys;
    }
  }

  async #inRing(): Promise<KeySet["keys"]> {
    return (await this.#ring.read(CURRENT))?.keys.map((key) => key.public) ?? [];
  }
}

export const publicKeys = part({
  open: ({ connection }) => new PublicKeys(connection),
  reading: ["read"],
  ...inBucket(BUCKETS.bridge),
});

/** What the bridge says of itself. */
export class BridgeStatus extends Bucket<BridgeRecord> {
  /** Undefined if no bridge is set up. */
  current(): Promise<BridgeRecord | undefined> {
    return this.read(CURRENT);
  }

  /** From now on LiveKit resumes are refused, until a bridge starts. */
  async switchOff(): Promise<void> {
    if (await this.current()) await this.remove(CURRENT);
  }
}

export const bridge = part({
  open: ({ connection }) => new BridgeStatus(connection, BUCKETS.bridge),
  reading: ["current"],
  ...inBucket(BUCKETS.bridge),
});

/** How other services reach the bridge. */
export class BridgeCaller {
  constructor(private readonly connection: Connection) {}

  /** Asks any one bridge. Throws its refusal, or `unavailable` if no bridge or no LiveKit answers. */
  async call<Name extends keyof BridgeCalls>(
    name: Name,
    body: Parameters<BridgeCalls[Name]>[0],
    timeout = CALL_TIMEOUT_MS,
  ): Promise<Awaited<ReturnType<BridgeCalls[Name]>>> {
    const answer = await this.connection.nats
      .request(BRIDGE_CALLS.replace("*", name), JSON.stringify(body), { timeout })
      .catch((cause) => {
        throw new HandraiseError("unavailable", "No LiveKit bridge answered.", {}, { cause });
      });
    const parsed = answer.json<Awaited<ReturnType<BridgeCalls[Name]>>>();
    if (isErrorBody(parsed)) throw HandraiseError.from(parsed);
    return parsed;
  }
}

export const bridgeCalls = part({
  open: ({ connection }) => new BridgeCaller(connection),
  reading: [],
  writes: [BRIDGE_CALLS],
});
