import type { KeySet } from "@handraise/contracts";
import { compactVerify, createLocalJWKSet, errors } from "jose";
import type { Link } from "../link.ts";
import type { Call } from "../transport/transport.ts";

const KEYS: Call = { verb: "keys", body: {}, http: { method: "GET", path: "/.well-known/jwks.json" } };
/** How long a revoked key may still be trusted. */
const MAX_AGE_MS = 60_000;
/** Anybody in the room can name an unknown key, which must not make us flood the gateway. */
const MIN_AGE_MS = 1000;

type Keys = ReturnType<typeof createLocalJWKSet>;

/** Checks signatures against handraise's keys, which it gets over the agent's own connection. */
export class Verifier {
  #fetched: { at: number; keys: Promise<Keys | undefined> } | undefined;

  constructor(private readonly link: Link) {}

  /** Gets the keys ahead of time, so that a packet need not wait for them. */
  prepare(): void {
    void this.#keys(MAX_AGE_MS / 2);
  }

  /** The payload of a compact JWS, or undefined unless handraise signed it as this `typ`. A resume has none. */
  async open(packet: Uint8Array, typ?: string): Promise<unknown> {
    for (const maxAge of [MAX_AGE_MS, MIN_AGE_MS]) {
      const keys = await this.#keys(maxAge);
      if (!keys) continue;
      try {
        const { payload, protectedHeader } = await compactVerify(packet, keys, { algorithms: ["EdDSA"] });
        // The same keys sign receipts, which say so.
        if (protectedHeader.typ !== typ) break;
        return JSON.parse(Buffer.from(payload).toString());
      } catch (error) {
        if (!(error instanceof errors.JWKSNoMatchingKey)) break;
      }
    }
    return undefined;
  }

  #keys(maxAge: number): Promise<Keys | undefined> {
    if (this.#fetched && Date.now() - this.#fetched.at < maxAge) return this.#fetched.keys;
    const keys = this.link
      .during(undefined, (signal) => this.link.transport.send<KeySet>(KEYS, signal))
      .then((set) => createLocalJWKSet(set as KeySet))
      .catch(() => undefined);
    this.#fetched = { at: Date.now(), keys };
    return keys;
  }
}
