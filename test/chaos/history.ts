import type { InterventionRecord, Resume, TaskRecord, TimelineEvent } from "@handraise/contracts";

/** What an answer showed of an intervention. */
export interface Sighting {
  status: string;
  createdAt: string;
  resolvedAt: string | null;
  reason: string | null;
}

/** One attempt at one call. Times are milliseconds since 1970. */
export interface Call {
  verb: "request" | "get" | "decide" | "cancel" | "ack" | "task" | "event";
  /** The intervention, or for `task` and `event` the task. */
  id: string;
  role: "agent" | "operator";
  wire: "http" | "nats" | "queue";
  /** The operator, where it matters which. */
  by?: string;
  body: any;
  start: number;
  end: number;
  /** As HTTP would give it: 202 for a JetStream acknowledgement, and 0 when no answer came. */
  status: number;
  code?: string;
  saw?: Sighting;
  repeated?: boolean;
  /** The place that an event was given. */
  seq?: number;
}

/** A resume that reached its agent. */
export interface Heard {
  via: "nats" | "poll" | "http" | "livekit";
  at: number;
  resume: Resume;
  /** Set if its signature did not hold. */
  forged?: true;
}

export interface History {
  calls: Call[];
  heard: Heard[];
  /** Each message that was seen in the stream of resumes during the run. Acknowledged ones are gone by the end. */
  storedResumes: { seq: number; id: string }[];
  /** Each span in which a service's clock was off, and by how much. */
  skews?: { start: number; end: number; ms: number }[];
}

/** The store once the faults are over and the services have nothing left to do. */
export interface Store {
  at: number;
  interventions: InterventionRecord[];
  /** Those about guarded calls. Nothing else here is of their namespace. */
  guarded?: InterventionRecord[];
  tasks: TaskRecord[];
  resumes: { seq: number; resume: Resume }[];
  /** Of tasks and sessions, in the order of storing. */
  events: TimelineEvent[];
  /** Whatever still holds a message: queues, timers and consumers, by name. */
  busy: Record<string, number>;
}
