import type { Worker } from "@handraise/bus";
import { commands, keyOf, type Resume } from "@handraise/contracts";
import type { Records } from "./records.ts";
import { answer } from "./rules/heals.ts";
import { type Bus, WATCHDOG_AGENT } from "./uses.ts";

/** Takes people's answers to the watchdog's questions from its mailbox, as any agent would. */
export function startAnswers(bus: Bus, records: Records): Promise<Worker> {
  return bus.work({
    stream: bus.resumes.stream.name,
    name: WATCHDOG_AGENT,
    filter: `handraise.v1.resume.*.${WATCHDOG_AGENT}`,
    async handle(message) {
      const { namespace, interventionId, outcome, resolvedAt, resumePayload } = message.json<Resume>();
      const key = keyOf(namespace, String((resumePayload as { workerId?: unknown } | null)?.workerId));
      if ((await bus.workers.read(key))?.interventionId === interventionId) {
        await records.commit(key, (current) => answer(current, interventionId, outcome === "approved", resolvedAt));
      }
      await records.send(namespace, commands.ack, { id: interventionId });
    },
  });
}
