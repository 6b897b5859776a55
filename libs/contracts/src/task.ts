import { z } from "zod";
import { jsonBytes } from "./body.ts";
import { HandraiseError } from "./errors.ts";
import { Id, Instant } from "./fields.ts";

/** @limit Timelines: A task's `result` */
const MAX_RESULT_BYTES = 64 * 1024;
const MAX_LEASE_MS = 7 * 24 * 3600 * 1000;
const LEASE_RANGE = `must be a whole number from 1000 to ${MAX_LEASE_MS}, or 0 for no lease`;

export const TaskUpdate = z.strictObject({
  status: z.enum(["running", "succeeded", "failed", "cancelled"]),
  title: z.string().max(4096).optional(),
  progress: z.number().min(0).max(100).optional(),
  agentId: Id.optional(),
  sessionId: Id.optional(),
  leaseMs: z
    .int({ error: LEASE_RANGE })
    .refine((ms) => ms === 0 || (ms >= 1000 && ms <= MAX_LEASE_MS), LEASE_RANGE)
    .optional()
    .describe("From 1 s to 7 days. After this long with no update and no event, the task fails. 0 ends the lease."),
  result: z
    .unknown()
    .refine((value) => jsonBytes(value) <= MAX_RESULT_BYTES, `must be at most ${MAX_RESULT_BYTES / 1024} KiB`)
    .optional()
    .describe("With an ending: what came of the task, as text or JSON. A repeat with another result is refused."),
});

export const Task = z.object({
  id: z.string(),
  namespace: z.string(),
  status: z.enum(["pending", ...TaskUpdate.shape.status.options]),
  title: z.string().nullable(),
  progress: z.number(),
  agentId: z.string().nullable(),
  sessionId: z.string().nullable(),
  createdAt: Instant,
  updatedAt: Instant,
  startedAt: Instant.nullable(),
  endedAt: Instant.nullable(),
  leaseMs: z.int().optional(),
  reason: z.string().optional().describe("Present if it failed because its lease ran out."),
  fork: z
    .object({ sourceTask: z.string(), afterSeq: z.int(), truncated: z.boolean(), prompt: z.string().nullable() })
    .optional(),
});

export type TaskUpdate = z.infer<typeof TaskUpdate>;
export type Task = z.infer<typeof Task>;

export interface TaskRecord extends Task {
  v: 1 | 2;
  private: {
    uid: string;
    /** Of a fork: the request that made it, who sent that and for which agent, and the process that runs it. */
    forked?: { key: string; command: string; by: string; agentId: string };
    claim?: { holder: string; until: Instant };
    /** When its timer looks next, when an outage last excused it, and whether its renewals need a gateway. */
    lease?: { due: Instant; sparedAt?: Instant; overHttp?: true };
    result?: unknown;
  };
}

export const taskView = ({ v: _version, private: _private, ...task }: TaskRecord): Task => task;

export const noSuchTask = (id: string) =>
  new HandraiseError("not_found", `There is no task ${JSON.stringify(id)} in this namespace.`);
