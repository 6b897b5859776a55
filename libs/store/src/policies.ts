import { Bucket } from "@handraise/bus";
import {
  faultInRequirement,
  HandraiseError,
  instant,
  keyOf,
  type Policy,
  type PolicyOverview,
  type PolicyRecord,
  type PolicySetRecord,
} from "@handraise/contracts";
import { PolicyBook } from "@handraise/decider/policies";
import { inBucket, part } from "./part.ts";
import { recordsIn } from "./records-in.ts";
import { BUCKETS } from "./topology.ts";

type Stored = PolicyRecord | PolicySetRecord;
type InForce = PolicyOverview["policies"][number];

const NO_POLICIES = new PolicyBook();

// No operation's name is encoded as `=named`. Under the namespace, it stops the first release from judging without it.
const setKey = (namespace: string) => `${keyOf(namespace)}.=named`;
const setIn = (stored: Stored | undefined, namespace: string): PolicySetRecord =>
  stored && "policies" in stored ? stored : { v: 2, namespace, version: 0, policies: [] };

function policiesIn({ v: _version, ...stored }: Stored): InForce[] {
  return "policies" in stored ? stored.policies.map((each) => ({ namespace: stored.namespace, ...each })) : [stored];
}

/** A namespace's rules, one for each operation, and its one set of named policies. */
export class Policies {
  constructor(private readonly bucket: Bucket<Stored>) {}

  async set(policy: Policy): Promise<PolicyRecord> {
    const fault = faultInRequirement(policy);
    if (fault) throw new HandraiseError("invalid_request", fault);
    const record = { v: 1 as const, ...policy, updatedAt: instant() };
    await this.bucket.update(keyOf(policy.namespace, policy.operation), () => ({ record }));
    return record;
  }

  async remove(namespace: string, operation: string): Promise<void> {
    const key = keyOf(namespace, operation);
    if (await this.bucket.read(key)) return this.bucket.remove(key);
    throw new HandraiseError("not_found", `There is no policy for ${JSON.stringify(operation)} in this namespace.`);
  }

  async named(namespace: string): Promise<PolicySetRecord> {
    return setIn(await this.bucket.read(setKey(namespace)), namespace);
  }

  /** `change` may run several times, and returns the same set to write nothing. */
  async changeNamed(namespace: string, change: (current: PolicySetRecord) => PolicySetRecord) {
    const { record } = await this.bucket.update(setKey(namespace), (current) => ({
      record: change(setIn(current, namespace)),
    }));
    return record;
  }

  /** The rules and the named policies, of one namespace or of all. */
  async list(namespace?: string): Promise<InForce[]> {
    const records = await recordsIn(this.bucket, namespace === undefined ? ">" : `${keyOf(namespace)}.*`);
    return [...records.values()].flatMap(policiesIn);
  }

  /** A view that keeps itself current. A namespace's book is the same object until its policies change. */
  follow(signal: AbortSignal) {
    const records = new Map<string, Stored>();
    const unreadable = new Map<string, Error>();
    const books = new Map<string, PolicyBook>();
    const follower = this.bucket.follow(
      ({ key, record }) => {
        unreadable.delete(key);
        if (record) records.set(key, record);
        else records.delete(key);
        books.clear();
      },
      signal,
      (key, error) => unreadable.set(key, error),
    );
    return {
      caughtUp: () => follower.caughtUp(),
      of(namespace: string): PolicyBook {
        for (const [key, error] of unreadable) if (key.startsWith(`${keyOf(namespace)}.`)) throw error;
        let book = books.get(namespace);
        if (book) return book;
        const own = [...records.values()].filter((record) => record.namespace === namespace);
        if (own.length === 0) return NO_POLICIES;
        book = new PolicyBook(own.flatMap(policiesIn));
        books.set(namespace, book);
        return book;
      },
    };
  }
}

export const policies = part({
  open: ({ connection }) => new Policies(new Bucket(connection, BUCKETS.policies)),
  reading: ["named", "list", "follow"],
  ...inBucket(BUCKETS.policies),
});
