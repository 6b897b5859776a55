import { HandraiseError, Id, keyOf, noSuchTask, type Phase, type TaskRecord } from "@handraise/contracts";
import type { FastifyRequest } from "fastify";
import { z } from "zod";
import type { Gateway } from "../gateway.ts";

const Refusal = z.object({ error: z.object({ code: z.int().describe("The HTTP status."), message: z.string() }) });
export const refusals = { "4xx": Refusal, "5xx": Refusal };

/**
 * Orka's command takes any status under 400 for "done" and exits with 0, so it must be refused what has not happened
 * yet. It sends no name of its own, only that of Go's HTTP client.
 */
export const takesAnySuccessAsDone = ({ headers }: FastifyRequest): boolean =>
  /^(Go-http-client|orka)\b/i.test(headers["user-agent"] ?? "");

export const wholeNumber = (min: number) => {
  const error = `must be a whole number, ${min} or more`;
  const digits = z.string({ error }).regex(/^\d{1,15}$/, { error });
  return digits.transform(Number).pipe(z.number().min(min, { error }));
};

export const Limit = wholeNumber(1)
  .transform((limit) => Math.min(limit, 1000))
  .default(100)
  .describe("More than 1000 counts as 1000.");

export const PHASES: Record<TaskRecord["status"], Phase> = {
  pending: "Pending",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};

export async function readTask({ bus }: Gateway, namespace: string, id: string): Promise<TaskRecord> {
  const task = await bus.tasks.read(keyOf(namespace, id));
  if (!task) throw noSuchTask(id);
  return task;
}

export function idempotencyKey({ headers }: FastifyRequest): string | undefined {
  const key = Id.optional().safeParse(headers["idempotency-key"] || undefined);
  if (key.success) return key.data;
  throw new HandraiseError("invalid_request", `Idempotency-Key: ${key.error.issues[0]?.message}.`);
}
