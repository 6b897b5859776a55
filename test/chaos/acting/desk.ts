import { type InterventionRecord, isOpen } from "@handraise/contracts";
import type { Cluster } from "../cluster/cluster.ts";
import { patiently } from "../cluster/patiently.ts";
import type { Wires } from "../load/wires.ts";
import { ACTING, type Acting, type Refund } from "./jobs.ts";

/** Operators who decide each question about a guarded call as its plot says. */
export async function openDesk(cluster: Cluster, wires: Wires, acting: Acting, fail: (error: unknown) => void) {
  const hire = async (name: string) => ({
    name,
    token: await cluster.token({ name, role: "operator", namespace: ACTING }),
  });
  const [ann, bob] = await Promise.all(["ann", "bob"].map(hire));
  const seen = new Set<string>();

  async function decide({ id, kind, operation }: InterventionRecord) {
    const say = (as: typeof ann, action: string, patch?: object) => {
      const body = { action, patch, digest: operation?.digest };
      return wires.call({ verb: "decide", id, role: "operator", wire: "http", as, body });
    };
    // A gate that was killed in its action asks whether that happened, which nobody here knows.
    const refund = kind === "confirm" ? (operation?.arguments as Refund) : undefined;
    switch (refund?.plot) {
      case "approved":
      case "made twice":
        return say(ann, "approve");
      case "edited":
        return say(ann, "approve", { cents: refund.cents - 1 });
      case "two approve":
        return Promise.all([say(ann, "approve"), say(bob, "approve")]);
      case "one of two approves":
        await Promise.all([say(ann, "approve"), say(ann, "approve")]);
        break;
      case "an approver is revoked": {
        const leaver = await hire(`leaver-${seen.size}`);
        const { status } = await say(leaver, "approve");
        await patiently(() => cluster.bus.tokens.revoke(leaver.name));
        if (status === 200) acting.revoked.push(leaver.name);
        await say(ann, "approve");
      }
    }
    return say(bob, "deny");
  }

  (await cluster.bus.interventions.live()).onChange(({ record }) => {
    if (record.namespace !== ACTING || !isOpen(record) || seen.has(record.id)) return;
    seen.add(record.id);
    decide(record).catch(fail);
  });
}
