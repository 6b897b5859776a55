import { type InterventionRecord, isPolicy } from "@handraise/contracts";
import { gauge } from "@handraise/runtime";
import type { LiveInterventions } from "@handraise/store";
import { Counter, Histogram } from "prom-client";
import type { Context } from "../uses.ts";

function oldestAge<T>(items: Iterable<T>, timeOf: (item: T) => string | null): number {
  let oldest: string | undefined;
  for (const item of items) {
    const time = timeOf(item);
    if (time && (!oldest || time < oldest)) oldest = time;
  }
  return oldest ? Math.max(0, Date.now() - Date.parse(oldest)) / 1000 : 0;
}

/** Every replica reports the same gauges, so take their maximum. Returns what to call when an intervention ends. */
export function interventionMetrics({ metrics, log }: Context, live: LiveInterventions) {
  gauge(metrics, "handraise_interventions_open", "Interventions that wait for a person.", () => live.open.size);
  gauge(metrics, "handraise_oldest_open_age_seconds", "Age of the oldest open intervention.", () =>
    oldestAge(live.open.values(), ({ createdAt }) => createdAt),
  );
  gauge(
    metrics,
    "handraise_resumes_undelivered",
    "Unacknowledged resumes outside history.",
    () => live.undelivered.size,
  );
  gauge(metrics, "handraise_oldest_undelivered_age_seconds", "Age of the oldest resume still being delivered.", () =>
    oldestAge(live.undelivered.values(), ({ delivery, resolvedAt }) => (delivery === "pending" ? resolvedAt : null)),
  );
  const timeToDecision = new Histogram({
    name: "handraise_time_to_decision_seconds",
    help: "From the request to its final status, unless a policy decided it.",
    labelNames: ["outcome"],
    buckets: [1, 5, 15, 60, 300, 900, 3600, 4 * 3600, 24 * 3600, 7 * 24 * 3600],
    registers: [metrics],
  });

  const byPolicy = new Counter({
    name: "handraise_policy_decisions_total",
    help: "Requests that a policy or a standing approval decided.",
    labelNames: ["outcome"],
    registers: [metrics],
  });

  return ({ namespace, id, status, createdAt, updatedAt, decision }: InterventionRecord): void => {
    // These take no time, and would hide how long people take.
    if (isPolicy(decision?.by.id)) byPolicy.inc({ outcome: status });
    else timeToDecision.observe({ outcome: status }, (Date.parse(updatedAt) - Date.parse(createdAt)) / 1000);
    log.debug({ namespace, id, outcome: status, by: decision?.by.id }, "intervention ended");
  };
}
