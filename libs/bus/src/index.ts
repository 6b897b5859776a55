export { Bucket, type Commit, type Entry, type LookAhead, MARKER_MS, type UpdateOptions } from "./bucket.ts";
export { type Bus, busOn } from "./bus.ts";
export { coalesced } from "./coalesced.ts";
export { Connection, NATS_TIMEOUT_MS, SERVICE_INBOX } from "./connection.ts";
export {
  apiCode,
  backoff,
  isConflict,
  isUnavailable,
  type Log,
  persist,
  persistInStart,
  retryPacer,
  unavailable,
  viaNats,
} from "./failures.ts";
export { Follower } from "./follower.ts";
export { FORMAT, FORMAT_MARK, newerFormat, READS_FORMAT, readStored } from "./format.ts";
export { GroupWriter } from "./group-writer.ts";
export { InFlight, Lanes } from "./lanes.ts";
export { infoFromLeader } from "./leader-info.ts";
export { overhear } from "./overhear.ts";
export type { Witness, Write } from "./requests.ts";
export { type Queued, RetryQueue } from "./retry-queue.ts";
export { checkServerVersion, isOlder, OLDEST_SERVER } from "./server-version.ts";
export { type Stored, StreamReader, storedOf } from "./stream-reader.ts";
export { textOf } from "./text.ts";
export { Turnstile } from "./turnstile.ts";
export type { Job, Worker } from "./worker.ts";
