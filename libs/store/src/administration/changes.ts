import { randomUUID } from "node:crypto";
import { Bucket, isUnavailable } from "@handraise/bus";
import { type Change, HandraiseError, instant, jsonBytes } from "@handraise/contracts";
import { inBucket, part } from "../part.ts";
import { recordsIn } from "../records-in.ts";
import { BUCKETS } from "../topology.ts";

const MAX_DETAIL_BYTES = 900 * 1000;

/** Who changed which policy or token, and when. */
export class Changes {
  constructor(private readonly bucket: Bucket<Change & { v: 1 }>) {}

  /** The entry is written before the change, so that no crash leaves a change without one. */
  async around<T>(change: Pick<Change, "by" | "namespace" | "action" | "subject">, work: () => Promise<T>): Promise<T> {
    const key = randomUUID();
    const begun = { v: 1 as const, at: instant(), ...change, confirmed: false };
    await this.bucket.update(key, () => ({ record: begun }), { likelyNew: true });
    const result = await work().catch(async (error) => {
      if (error instanceof HandraiseError && !isUnavailable(error)) await this.bucket.remove(key);
      throw error;
    });
    const detail = jsonBytes(result) <= MAX_DETAIL_BYTES ? result : undefined;
    await this.bucket.update(key, () => ({ record: { ...begun, detail, confirmed: true } }));
    return result;
  }

  /** Oldest first. */
  async list(): Promise<Change[]> {
    return [...(await recordsIn(this.bucket)).values()].map(({ v: _version, ...change }) => change);
  }
}

export const changes = part({
  open: ({ connection }) => new Changes(new Bucket(connection, BUCKETS.changes)),
  reading: ["list"],
  ...inBucket(BUCKETS.changes),
});
