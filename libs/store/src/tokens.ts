import { randomBytes } from "node:crypto";
import { Bucket } from "@handraise/bus";
import { HandraiseError, instant, keyOf, sha256, type TokenGrant, type TokenRecord } from "@handraise/contracts";
import { inBucket, part } from "./part.ts";
import { recordsIn } from "./records-in.ts";
import { BUCKETS } from "./topology.ts";

export const newTokenSecret = (): string => `hr_${randomBytes(32).toString("base64url")}`;

/** The gateway's tokens, by name. Only their hashes are stored. */
export class Tokens {
  constructor(private readonly bucket: Bucket<TokenRecord>) {}

  /** Storing the same secret again changes nothing, and does not bring it back if it was revoked. */
  create(grant: TokenGrant, secret: string): Promise<TokenRecord> {
    return this.createHashed(grant, sha256(secret));
  }

  async createHashed(grant: TokenGrant, hash: string): Promise<TokenRecord> {
    const v = grant.role === "admin" ? (2 as const) : (1 as const);
    const { record } = await this.bucket.update(keyOf(grant.name), (current) => {
      if (current?.hash === hash) return { record: current };
      if (current && !current.revokedAt) {
        const message = `A token named ${JSON.stringify(grant.name)} exists. Revoke it, or choose another name.`;
        throw new HandraiseError("request_conflict", message);
      }
      return { record: { v, ...grant, hash, createdAt: instant(), revokedAt: null } };
    });
    return record;
  }

  async revoke(name: string): Promise<TokenRecord> {
    const { record } = await this.bucket.update(keyOf(name), (current) => {
      if (!current) throw new HandraiseError("not_found", `There is no token named ${JSON.stringify(name)}.`);
      return { record: current.revokedAt ? current : { ...current, revokedAt: instant() } };
    });
    return record;
  }

  named(name: string): Promise<TokenRecord | undefined> {
    return this.bucket.read(keyOf(name));
  }

  follow(...args: Parameters<Bucket<TokenRecord>["follow"]>) {
    return this.bucket.follow(...args);
  }

  async list(): Promise<TokenRecord[]> {
    return [...(await recordsIn(this.bucket)).values()];
  }
}

export const tokens = part({
  open: ({ connection }) => new Tokens(new Bucket(connection, BUCKETS.tokens)),
  reading: ["named", "follow", "list"],
  ...inBucket(BUCKETS.tokens),
});
