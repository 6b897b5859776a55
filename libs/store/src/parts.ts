import type { TaskRecord } from "@handraise/contracts";
import { changes } from "./administration/changes.ts";
import { assignments } from "./assignments.ts";
import { commands, queues } from "./commands.ts";
import { executions } from "./executions.ts";
import { interventions } from "./interventions/interventions.ts";
import { journals } from "./journals.ts";
import { bridge, bridgeCalls, publicKeys, rooms, seats, signingKeys } from "./livekit.ts";
import { notifications, outbox } from "./outbox.ts";
import { bucketPart } from "./part.ts";
import { policies } from "./policies.ts";
import { resumes } from "./resumes.ts";
import { signIns } from "./sign-ins.ts";
import { budgets, standing } from "./standing.ts";
import { subscribers } from "./subscribers.ts";
import { timeline } from "./timeline/timeline.ts";
import { tokens } from "./tokens.ts";
import { BUCKETS } from "./topology.ts";
import { workerEvents } from "./workers/events.ts";
import { heartbeats, workerOrders, workers } from "./workers/workers.ts";

/** All that a service can list in its `uses.ts`. */
export const PARTS = {
  assignments,
  bridge,
  bridgeCalls,
  budgets,
  changes,
  commands,
  executions,
  heartbeats,
  interventions,
  journals,
  notifications,
  outbox,
  policies,
  publicKeys,
  queues,
  resumes,
  rooms,
  seats,
  signIns,
  signingKeys,
  standing,
  subscribers,
  tasks: bucketPart<TaskRecord>(BUCKETS.tasks),
  timeline,
  tokens,
  workerEvents,
  workerOrders,
  workers,
};

export type PartName = keyof typeof PARTS;

/** What a service reads and writes. Its code is given nothing else, and its NATS user is allowed nothing else. */
export interface Uses {
  reads: readonly PartName[];
  writes: readonly PartName[];
  /** Subjects outside the parts: those that it publishes to, those whose requests it answers, and news that it hears. */
  sends?: readonly string[];
  serves?: readonly string[];
  hears?: readonly string[];
  /** It works through streams with durable consumers. These are the ones on streams that other services read too. */
  consumers?: readonly string[];
  /** It makes the streams and buckets, and changes their settings. */
  provisions?: true;
  /** Its user is in an account of its own, where no reply subject that it names can reach the store. */
  apart?: true;
}
