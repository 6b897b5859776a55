import { type Coverage, instant, keyOf, type PolicyOverview, standingView } from "@handraise/contracts";
import { covers } from "@handraise/decider";
import { type Entry, entryOf, leftOf, standingEntry } from "@handraise/decider/policies";
import { recordsIn } from "../records-in.ts";
import type { BusWith } from "../store.ts";

/** "Recent" is bounded in both ways, so that the count is quick on any store. */
const RECENT = { ms: 30 * 24 * 3600_000, questions: 10_000 };

type Bus = BusWith<{ reads: ["budgets", "policies", "standing", "tasks", "tokens"]; writes: [] }>;

/** The policies and standing approvals in force in one namespace or in all, with what each has left. */
export async function policyOverview(bus: Bus, namespace?: string): Promise<PolicyOverview> {
  const keys = namespace === undefined ? ">" : `${keyOf(namespace)}.*`;
  const ledgers = await recordsIn(bus.budgets, keys);
  const left = (within: string, { name = "", allowance }: Entry) =>
    allowance && leftOf(ledgers.get(keyOf(within, name)), allowance, Date.now());

  const given = await recordsIn(bus.standing, keys);
  const valid = new Set((await bus.tokens.list()).flatMap(({ hash, revokedAt }) => (revokedAt ? [] : [hash])));
  const running = new Map<string, boolean>();
  const standing: PolicyOverview["standing"] = [];
  for (const each of given.values()) {
    if (each.endedAt || each.expiresAt <= instant() || (each.credential && !valid.has(each.credential))) continue;
    const task = each.taskId && keyOf(each.namespace, each.taskId);
    if (task && !running.has(task)) running.set(task, (await bus.tasks.read(task))?.endedAt === null);
    const rest = left(each.namespace, standingEntry(each));
    if ((!task || running.get(task)) && rest?.count !== 0) standing.push({ ...standingView(each), left: rest });
  }

  const policies = await bus.policies.list(namespace);
  return { policies: policies.map((each) => ({ ...each, left: left(each.namespace, entryOf(each)) })), standing };
}

/** How many of a namespace's recent questions, open or ended, a pattern covers. */
export async function recentCoverage(
  { interventions }: BusWith<{ reads: ["interventions"]; writes: [] }>,
  namespace: string,
  pattern: string,
): Promise<Coverage> {
  const since = instant(Date.now() - RECENT.ms);
  const names = new Map<string, string | undefined>();
  for await (const { found } of interventions.select({ namespace }, "desc")) {
    if (!found) continue;
    const { key, record } = found;
    if (record.updatedAt < since || names.size >= RECENT.questions) break;
    if (record.createdAt >= since) names.set(key, record.operation?.name);
  }
  const all = [...names.values()];
  return {
    questions: all.length,
    covered: all.filter((name) => covers(pattern, name)).length,
    withoutOperation: all.filter((name) => name === undefined).length,
  };
}
