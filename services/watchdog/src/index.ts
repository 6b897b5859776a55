import { hostname } from "node:os";
import { resolve } from "node:path";
import { keyOf } from "@handraise/contracts";
import { readSettings, type Service, together } from "@handraise/runtime";
import { readWorkersFile } from "@handraise/supervisors";
import { z } from "zod";
import { startIntake } from "./intake.ts";
import { watchdogMetrics } from "./metrics.ts";
import { startOrders } from "./orders.ts";
import { startPatrol } from "./patrol.ts";
import { Records } from "./records.ts";
import { hear } from "./rules/reports.ts";
import { USES } from "./uses.ts";

export const WatchdogSettings = z.object({
  HANDRAISE_WORKERS: z
    .string()
    .optional()
    .describe("The YAML or JSON file that lists voice workers and their healers. Without it nothing is healed."),
  HANDRAISE_WATCHDOG_HOST: z
    .string()
    .optional()
    .describe("The name that a worker's `host` must match for this watchdog to heal it. By default the hostname."),
});

export const watchdog: Service<typeof USES> = {
  name: "watchdog",
  defaultPort: 8689,
  uses: USES,
  configure(env) {
    const { HANDRAISE_WORKERS: file, HANDRAISE_WATCHDOG_HOST: host = hostname() } = readSettings(WatchdogSettings, env);
    const roster = file && { source: resolve(file), workers: readWorkersFile(file), host };

    return async (context) => {
      const live = await context.bus.workers.live();
      const records = new Records(context, watchdogMetrics(context, live));
      return together([
        ...(roster ? [await startPatrol(context, roster, live, records)] : []),
        await startOrders(context, records),
        // Every replica applies every worker's reports, but only a workers file can bring a record into being.
        await startIntake(context.bus, async (report) => {
          const key = keyOf(report.namespace, report.workerId);
          if (live.records.has(key)) await records.commit(key, (current) => hear(current, report));
        }),
      ]);
    };
  },
};
