import { type Intervention, isPolicy, Statistics } from "@handraise/contracts";
import { Scoped } from "../access/guard.ts";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";
import { Days, Recent } from "../recent.ts";

const OPERATIONS_LISTED = 20;

function endingOf({ status, decision }: Intervention) {
  if (isPolicy(decision?.by.id)) return "byPolicy";
  if (status === "approved") return decision?.patch ? "edited" : "approved";
  return status === "denied" ? "denied" : "unanswered";
}

class Tally {
  readonly counts = { approved: 0, edited: 0, denied: 0, unanswered: 0, byPolicy: 0 };
  readonly waits: number[] = [];

  add(item: Intervention): void {
    const ending = endingOf(item);
    this.counts[ending]++;
    if (ending !== "byPolicy") this.waits.push(Date.parse(item.resolvedAt ?? "") - Date.parse(item.createdAt));
  }

  get totals(): Statistics["all"] {
    const waits = this.waits.sort((a, b) => a - b);
    const at = (share: number) => waits[Math.ceil(waits.length * share) - 1] ?? null;
    return { asked: waits.length, ...this.counts, medianWaitMs: at(0.5), p90WaitMs: at(0.9) };
  }
}

export function statisticsRoutes(app: App, { bus }: Gateway): void {
  app.get(
    "/v1/statistics",
    route(["operator", "admin"], {
      summary: "What is asked most, how it ends, and how long agents wait",
      querystring: Scoped.extend({ days: Days }),
      response: { 200: Statistics },
    }),
    async ({ origin: { namespace }, query }) => {
      const recent = new Recent(bus, { namespace }, query.days);
      const all = new Tally();
      const byOperation = new Map<string | null, Tally>();
      for await (const item of recent) {
        const operation = item.operation?.name ?? null;
        if (!byOperation.has(operation)) byOperation.set(operation, new Tally());
        byOperation.get(operation)?.add(item);
        all.add(item);
      }
      const operations = [...byOperation]
        .map(([operation, { totals }]) => ({ operation, ...totals }))
        .sort((a, b) => b.asked - a.asked || b.byPolicy - a.byPolicy);
      return { ...recent.sample, all: all.totals, operations: operations.slice(0, OPERATIONS_LISTED) };
    },
  );
}
