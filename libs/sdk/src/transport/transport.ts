import type { Intervention, Resume } from "@handraise/contracts";

export interface ResumePage {
  resumes: Resume[];
  next: number;
}

/** One command, as both transports name it. */
export interface Call {
  /** The last word of its NATS subject. */
  verb: string;
  /** The body over NATS. */
  body: object;
  http: { method: string; path: string; body?: object; query?: Record<string, string | number | undefined> };
}

export interface Listening {
  heard: Promise<Resume | undefined>;
  forget(): void;
}

/** One attempt at each call. An outage is the error `unavailable`, and the caller repeats. */
export interface Transport {
  /** The answer's body. It is `{queued: true}` if the command is stored but not yet applied. */
  send<Body>(call: Call, signal: AbortSignal): Promise<Body | { queued: true }>;
  read(id: string, signal: AbortSignal): Promise<Intervention>;
  /** Starts to listen, where that saves a read later. `heard` is `undefined` if the resume may have been missed. */
  expectResume(id: string, signal: AbortSignal): Listening;
  /** The resume, or `undefined` if it is time to wait anew. */
  awaitResume(id: string, signal: AbortSignal): Promise<Resume | undefined>;
  /** Unacknowledged resumes after a cursor. Waits a while if there are none. */
  awaitResumes(cursor: number, signal: AbortSignal): Promise<ResumePage>;
  close(): Promise<void>;
}
