import { randomBytes } from "node:crypto";
import type { Bucket, Entry, Follower } from "@handraise/bus";
import { instant, sha256 } from "@handraise/contracts";
import { msLeft, type Proof, type SignInRecord } from "@handraise/store";
import type { Grant } from "../access/credentials.ts";
import type { Gateway } from "../gateway.ts";
import { isAllowed } from "./accounts.ts";
import type { OidcOptions } from "./settings.ts";
import { vouched, vouchFor } from "./vouching.ts";

/** Signed-in browsers, each stored under the hash of its cookie, so that every replica knows it. */
export class SignIns {
  readonly #bucket: Bucket<SignInRecord>;
  readonly #known = new Map<string, { record: SignInRecord; unlink?: () => void }>();
  #follower: Follower | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly oidc: OidcOptions | undefined,
  ) {
    this.#bucket = gateway.bus.signIns;
  }

  /** Returns the secret for the cookie. */
  async begin(proof: Proof, lifetimeMs: number): Promise<string> {
    const secret = randomBytes(32).toString("base64url");
    const record: SignInRecord = { v: 1, ...proof, createdAt: instant(), expiresAt: instant(Date.now() + lifetimeMs) };
    await this.#bucket.update(sha256(secret), (stored) => ({ record: stored ?? record }), { likelyNew: true });
    if ("account" in proof) await vouchFor(this.gateway, vouched(proof.account, record.expiresAt, this.oidc));
    return secret;
  }

  async end(secret: string): Promise<void> {
    const key = sha256(secret);
    if (!(await this.#find(key))) return;
    await this.#bucket.remove(key);
    await this.#follower?.caughtUp();
  }

  /** Rights are worked out anew each time, so a revoked token or a narrower allow list takes effect at once. */
  async grantFor(secret: string): Promise<Grant | undefined> {
    const key = sha256(secret);
    const record = await this.#find(key);
    if (!record || msLeft(record) <= 0) return undefined;
    if ("tokenHash" in record) {
      const grant = await this.gateway.credentials.forHash(record.tokenHash);
      return grant && { ...grant, key };
    }
    if (!this.oidc || !isAllowed(record.account, this.oidc)) return undefined;
    const { person, groups } = record.account;
    const account = vouched(record.account, record.expiresAt, this.oidc);
    return { key, caller: { role: "operator", person, groups }, namespace: this.oidc.namespace, account };
  }

  async #find(key: string): Promise<SignInRecord | undefined> {
    // A gateway that no browser visits follows nothing.
    this.#follower ??= this.#bucket.follow((entry) => this.#apply(entry), this.gateway.bus.closed);
    // It may have been made a moment ago, on another replica.
    if (!this.#known.has(key)) await this.#follower.caughtUp();
    return this.#known.get(key)?.record;
  }

  #apply({ key, record }: Entry<SignInRecord>): void {
    const { credentials } = this.gateway;
    const endStreams = () => credentials.revoke(key);
    this.#known.get(key)?.unlink?.();
    if (record) {
      const unlink = "tokenHash" in record ? credentials.onRevoked({ key: record.tokenHash }, endStreams) : undefined;
      this.#known.set(key, { record, unlink });
    } else if (this.#known.delete(key)) endStreams();
  }
}
