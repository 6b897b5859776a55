import {
  type Change,
  HandraiseError,
  instant,
  keyOf,
  type NamedPolicy,
  type Policy,
  type PolicyDifference,
  type PolicySetRecord,
  STANDING_PREFIX,
  standingView,
  type TokenGrant,
  tokenView,
} from "@handraise/contracts";
import { applyPolicies, asWritten, differenceOf } from "@handraise/decider/policies";
import type { BusWith } from "../store.ts";

type Bus = BusWith<{ reads: []; writes: ["changes", "policies", "standing", "tokens"] }>;

const noPolicy = (name: string) =>
  new HandraiseError("not_found", `There is no policy named ${JSON.stringify(name)} in this namespace.`);

/** Every change to policies and tokens, whether it comes from an administrator's token or from the services' login. */
export class Administration {
  constructor(
    private readonly bus: Bus,
    private readonly author: string,
  ) {}

  /** `policies` must have been checked. With `ifVersion`, it changes nothing that its author has not seen. */
  async apply(
    namespace: string,
    policies: NamedPolicy[],
    dryRun: boolean,
    ifVersion?: number,
  ): Promise<PolicyDifference> {
    const wanted = (current: PolicySetRecord) => {
      // A repeat of a change that has been made is no conflict.
      if ((ifVersion ?? current.version) === current.version || this.#applied(current, policies) === current)
        return policies;
      const message = `Somebody else has changed the policies: version ${current.version} is in force, not ${ifVersion}.`;
      throw new HandraiseError("request_conflict", message);
    };
    const current = await this.bus.policies.named(namespace);
    const applied = this.#applied(current, wanted(current));
    if (dryRun || applied === current) return differenceOf(current, applied);
    return this.#recorded(namespace, "policy.apply", "*", () => this.#change(namespace, wanted));
  }

  /** Removes a named policy, or ends a standing approval. */
  async remove(namespace: string, name: string): Promise<void> {
    if (name.startsWith(STANDING_PREFIX)) return this.#end(namespace, name);
    const isIt = (policy: NamedPolicy) => policy.name === name;
    if (!(await this.bus.policies.named(namespace)).policies.some(isIt)) throw noPolicy(name);
    await this.#recorded(namespace, "policy.remove", name, () =>
      this.#change(namespace, ({ policies }) => policies.filter((each) => !isIt(each)).map(asWritten)),
    );
  }

  setRule(policy: Policy) {
    return this.#recorded(policy.namespace, "policy.set", policy.operation, async () => {
      const { v: _version, ...rule } = await this.bus.policies.set(policy);
      return rule;
    });
  }

  removeRule(namespace: string, operation: string): Promise<void> {
    return this.#recorded(namespace, "policy.remove", operation, () => this.bus.policies.remove(namespace, operation));
  }

  createToken(grant: TokenGrant, hash: string) {
    return this.#recorded(grant.namespace, "token.create", grant.name, async () =>
      tokenView(await this.bus.tokens.createHashed(grant, hash)),
    );
  }

  /** With `within`, a token of any other namespace, or of all, does not exist. */
  async revokeToken(name: string, within?: string) {
    const token = await this.bus.tokens.named(name);
    if (!token || (within !== undefined && token.namespace !== within)) {
      throw new HandraiseError("not_found", `There is no token named ${JSON.stringify(name)}.`);
    }
    if (token.revokedAt) return tokenView(token);
    return this.#recorded(token.namespace, "token.revoke", name, async () =>
      tokenView(await this.bus.tokens.revoke(name)),
    );
  }

  async #end(namespace: string, name: string): Promise<void> {
    const key = keyOf(namespace, name);
    const known = await this.bus.standing.read(key);
    if (!known) throw noPolicy(name);
    if (known.endedAt) return;
    await this.#recorded(namespace, "standing.end", name, async () => {
      await this.bus.standing.update(key, () => ({ record: { ...known, endedAt: instant() } }));
      return standingView(known);
    });
  }

  #applied(current: PolicySetRecord, policies: NamedPolicy[]): PolicySetRecord {
    return applyPolicies(current, policies, { author: this.author, updatedAt: instant() });
  }

  async #change(namespace: string, wanted: (current: PolicySetRecord) => NamedPolicy[]): Promise<PolicyDifference> {
    let difference: PolicyDifference | undefined;
    const after = await this.bus.policies.changeNamed(namespace, (current) => {
      const applied = this.#applied(current, wanted(current));
      // A second round may find its own write, and must still report what that changed.
      if (applied !== current) difference = differenceOf(current, applied);
      return applied;
    });
    return difference ?? differenceOf(after, after);
  }

  #recorded<T>(namespace: string | undefined, action: Change["action"], subject: string, work: () => Promise<T>) {
    return this.bus.changes.around({ by: this.author, namespace: namespace ?? null, action, subject }, work);
  }
}
