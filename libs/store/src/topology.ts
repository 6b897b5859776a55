import { QUEUED_VERBS } from "@handraise/contracts";
import { DiscardPolicy, RetentionPolicy, type StreamConfig } from "@nats-io/jetstream";
import { nanos } from "@nats-io/transport-node";

export const DAY_MS = 24 * 3600 * 1000;

export type StreamSpec = Partial<StreamConfig> & { name: string; subjects: string[] };

/** @limit Asking: Queued commands of one verb from one agent, while no intervention replica runs */
export const MAX_QUEUED = 100_000;
const queue = { retention: RetentionPolicy.Workqueue };
const scheduling = {
  ...queue,
  allow_msg_schedules: true,
  allow_rollup_hdrs: true,
  // The server allows schedules only with this policy. These streams have no limit, so nothing is ever discarded.
  discard: DiscardPolicy.Old,
};

// Agents have a stream to themselves. Dedup spans a whole stream, so in a shared one they could use up a decision's
// id, and schedules would let them publish to any subject of it.
export const STREAMS = {
  /** Agents' commands as they were published, until they are applied. */
  requests: {
    name: "HANDRAISE_REQUESTS",
    subjects: QUEUED_VERBS.map((verb) => `handraise.v1.agent.*.*.${verb}`),
    ...queue,
    // While no replica runs, this is all that keeps one agent from filling the store. A publish past it is refused.
    max_msgs_per_subject: MAX_QUEUED,
    discard_new_per_subject: true,
  },
  /** Decisions as they were published, until they are applied. */
  decisions: { name: "HANDRAISE_DECISIONS", subjects: ["handraise.v1.operator.*.decide"], ...queue },
  /**
   * Commands that no replica answered, as `{v, id, type, namespace, caller, body, traceparent}`, until they are
   * applied.
   */
  commands: { name: "HANDRAISE_COMMANDS", subjects: ["handraise.v1.command.*.*"], ...queue },
  /** A command whose time is in the header `Nats-Schedule`, until it is due and applied, even if no longer needed. */
  timers: { name: "HANDRAISE_TIMERS", subjects: ["handraise.v1.timer.>"], ...scheduling },
  /**
   * `{v, id, queuedAt, failures, body}` for each HTTP resume and notification, until it is delivered or given up. The
   * subject is `<courier>.new`, `.line.<hash of the agent>`, `.parked.<id>` or `.due`, and a parked one is a message
   * schedule. Those of a notifier that is switched off wait until it is on again.
   */
  outbox: { name: "HANDRAISE_OUTBOX", subjects: ["handraise.v1.outbox.>"], ...scheduling },
  /**
   * Each resume, with the message id `<uid>-resume`, until it is acknowledged or the retention ends. This stream's
   * configuration also holds the store's retention, dedup window, replicas and format.
   */
  resumes: {
    name: "HANDRAISE_RESUMES",
    subjects: ["handraise.v1.resume.*.*"],
    max_age: nanos(90 * DAY_MS),
    allow_atomic: true,
  },
  /**
   * Interventions that have ended, for the retention and at most an hour more. One atomic write holds three things.
   * `record.<ns>.<id>` is the record, with its revision in the header `Handraise-Revision`. `index.<hash>` is `{rows,
   * previous}` for a namespace, or for one agent, task, session, operation, status or kind in it: a row is `[revision,
   * sequence, status, resolvedAt]`, and `previous` is the sequence of the subject's message before. `index.late` is the
   * same for records that came over ten minutes after others that ended later. `batch` is `{after, through, first,
   * latest}`: the revisions covered, the first sequence and the latest ending so far.
   */
  history: {
    name: "HANDRAISE_HISTORY",
    subjects: ["handraise.v1.history.>"],
    max_age: nanos(90 * DAY_MS),
    allow_atomic: true,
    allow_msg_ttl: true,
    allow_rollup_hdrs: true,
  },
  /**
   * Events, for as long as their task. `task.<ns>.<task>.<chunk>` holds `{v, last, events, keys, ended?}`, with 100
   * events to a chunk. `session.<ns>.<session>.<chunk>.<task hash>` holds copies as `{v, last, events}`, and one that a
   * crash left out is made by a retry or the task's next event. Removing a task renumbers nothing: the chunk `end`
   * keeps the session's count, for a year once it has no events.
   */
  timeline: { name: "HANDRAISE_TIMELINE", subjects: ["handraise.v1.timeline.>"], allow_msg_ttl: true },
  /** `{v, namespace, agentId, taskId, prompt, forkContext}` for each fork, until its task ends or is removed. */
  assignments: { name: "HANDRAISE_ASSIGNMENTS", subjects: ["handraise.v1.assign.*.*"] },
  // Bounded, because it fills for as long as no watchdog runs, and only a worker's latest reports matter.
  /** Workers' reports as they were published, until a watchdog takes them: the newest 100 of each worker. */
  heartbeats: {
    name: "HANDRAISE_HEARTBEATS",
    subjects: ["handraise.v1.agent.*.*.heartbeat"],
    ...queue,
    discard: DiscardPolicy.Old,
    max_msgs_per_subject: 100,
    max_msgs: 100_000,
    max_msg_size: 32 * 1024,
  },
  /** Workers' events, also of ids that no file lists, for the retention: the newest 10,000 of each subject. */
  workerEvents: {
    name: "HANDRAISE_WORKER_EVENTS",
    subjects: ["handraise.v1.worker.*.*.*"],
    max_age: nanos(90 * DAY_MS),
    max_msgs_per_subject: 10_000,
  },
} satisfies Record<string, StreamSpec>;

export const BUCKETS = {
  /** `<ns>.<execution>`: `{request, cause}`, the last interaction let in, for an hour. It orders racing requests. */
  executions: "handraise_executions",
  /**
   * `<ns>.<id>`: the intervention, unmasked, until it moves to history. `private` has its `uid`, resume target and
   * `resumePayload`, the commands that changed it, the inbox at which to wake its agent, and the hashes of its call,
   * its approvers' tokens and the key that redeemed it.
   */
  interventions: "handraise_interventions",
  /**
   * `head.<hash of namespace, agent and turn>` and `page.<uid>.<n>`: a turn's lease, and its journal as JSON lines
   * whose first has a `v` of its own. Kept while a review is open, and for a retention after its last use.
   */
  journals: "handraise_journals",
  /**
   * `<notifier>.<uid>`: `{v, queued, memo}`, what has been announced, until a retention after the question ends.
   * In `memo`, `mailbox.<subscriber>.<address>` has what an address was told, until that is removed, and `push.keys`
   * the key pair that signs pushes, with its private half.
   */
  notifications: "handraise_notifications",
  /**
   * `<ns>.<id>`: the task, with its `uid`, its whole `result`, its lease's timer and a fork's origin and claim in
   * `private`, until it has been silent for a retention with nothing open. One with `leaseMs` is format 2.
   */
  tasks: "handraise_tasks",
  /** `<ns>.<id>`: a voice worker with its calls and heals, until a day after it leaves the workers file. */
  workers: "handraise_workers",
  /** `<name>`: the grant, `hash`, `createdAt` and `revokedAt`, for ever. An administrator's is format 2. */
  tokens: "handraise_tokens",
  /**
   * `<sid>`: a LiveKit room with its participants' identities, kinds and times, until a day after it ends. A SIP
   * identity often holds a phone number.
   */
  rooms: "handraise_rooms",
  /**
   * `current`: `{error, since}`, while a bridge is set up. `public-keys`: the public halves of the signing keys.
   * `seats.<hash of a room's name>`: who is or lately was in a call, and their note for the agent, until 12 minutes
   * after the last one left.
   */
  bridge: "handraise_bridge",
  /**
   * The SHA-256 of a cookie: `{v, createdAt, expiresAt}` and either `tokenHash` or `account {issuer, person, groups,
   * workspace}`, until it expires. The provider's tokens are not kept.
   */
  signIns: "handraise_sign_ins",
  /** `current`: `{keys: [{public, secret, createdAt}]}`, the last three with their private halves. The first signs. */
  signingKeys: "handraise_signing_keys",
  /** `<ns>.<operation>`: a rule of `policy set`. `<ns>.=named`: all named policies (format 2). Kept until removed. */
  policies: "handraise_policies",
  /** `<ns>.<name>`: a standing approval, the hash of its author's token and `endedAt`, until it expires (format 2). */
  standing: "handraise_standing",
  /** `<ns>.<name>`: what a policy or a standing approval has spent, until a span after its last charge (format 2). */
  budgets: "handraise_budgets",
  /** A random id: who changed a policy or a token, and how, for ever. */
  changes: "handraise_changes",
  /**
   * `token.<hash>` or `account.<hash>`: `{v, holder, leastPriority, addresses, codesSentAt}`, where a person is notified
   * (format 2). A token's is removed once a question finds it revoked.
   */
  subscribers: "handraise_subscribers",
};

/** Every stream, those behind the buckets too. */
export const STREAM_NAMES = [
  ...Object.values(STREAMS).map(({ name }) => name),
  ...Object.values(BUCKETS).map((name) => `KV_${name}`),
];
