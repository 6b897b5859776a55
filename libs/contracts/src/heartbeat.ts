import { z } from "zod";
import { Id } from "./fields.ts";

/** What a voice worker says about itself. */
export const Heartbeat = z.strictObject({
  event: z
    .enum(["voice.worker.started", "voice.worker.heartbeat", "voice.worker.error", "voice.worker.stopped"])
    .default("voice.worker.heartbeat"),
  instance: Id.optional().describe(
    "Names one run of the process, so that a restart can be told from the run before. Replicas may share a " +
      "worker's id, and the worker is alive while any of them reports.",
  ),
  message: z
    .string()
    .max(4096)
    .optional()
    .describe("Secrets in it are redacted, over NATS only once a watchdog has taken it."),
});

export type Heartbeat = z.infer<typeof Heartbeat>;
