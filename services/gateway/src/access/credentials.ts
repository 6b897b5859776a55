import { EventEmitter } from "node:events";
import type { Follower } from "@handraise/bus";
import { type Caller, sha256, type TokenRecord, type Vouched } from "@handraise/contracts";
import type { FastifyRequest } from "fastify";
import type { Bus } from "../uses.ts";

/** What a credential allows. */
export interface Grant {
  /** Names the credential, for limits and for revoking it. */
  key: string;
  caller: Caller;
  /** The only namespace that it may use. */
  namespace?: string;
  /** Present if it came by single sign-on. */
  account?: Vouched;
}

/** Finds a credential other than a bearer token in a request. It may throw a refusal. */
export type CredentialSource = (request: FastifyRequest) => Promise<Grant | undefined>;

function callerOf({ hash, name, role, namespace, agentId, person = name, groups }: TokenRecord): Caller {
  if (role === "agent") return { role, name, agentId };
  return role === "admin"
    ? { role, name: person, namespace }
    : { role, person: { id: person }, groups, credential: hash };
}

const grantOf = (token: TokenRecord): Grant => ({
  key: token.hash,
  caller: callerOf(token),
  namespace: token.namespace,
});

/** The valid tokens, kept current from their bucket so that a request costs no read. */
export class Credentials {
  readonly sources: CredentialSource[] = [];
  readonly #byHash = new Map<string, Grant>();
  readonly #hashByName = new Map<string, string>();
  readonly #revocations = new EventEmitter().setMaxListeners(0);
  readonly #follower: Follower;

  constructor(bus: Bus) {
    const apply = (key: string, record?: TokenRecord) => {
      const valid = record && !record.revokedAt ? record : undefined;
      const old = this.#hashByName.get(key);
      if (old && old !== valid?.hash) this.revoke(old);
      if (!valid) return;
      this.#hashByName.set(key, valid.hash);
      this.#byHash.set(valid.hash, grantOf(valid));
    };
    // A record that cannot be read may be a revocation.
    this.#follower = bus.tokens.follow(
      ({ key, record }) => apply(key, record),
      bus.closed,
      (key) => apply(key),
    );
  }

  caughtUp(): Promise<void> {
    return this.#follower.caughtUp();
  }

  forToken(secret: string): Promise<Grant | undefined> {
    return this.forHash(sha256(secret));
  }

  async forHash(hash: string): Promise<Grant | undefined> {
    // It may have been made a moment ago.
    if (!this.#byHash.has(hash)) await this.caughtUp();
    return this.#byHash.get(hash);
  }

  /** Forgets a grant on this replica, and ends the streams that it holds open. */
  revoke(key: string): void {
    this.#byHash.delete(key);
    this.#revocations.emit(key);
  }

  onRevoked({ key }: Pick<Grant, "key">, listener: () => void): () => void {
    this.#revocations.on(key, listener);
    return () => this.#revocations.off(key, listener);
  }
}
