import { Bucket, type Bus, type Connection, NATS_TIMEOUT_MS, type StreamReader, viaNats } from "@handraise/bus";
import {
  type ErrorBody,
  HandraiseError,
  type Heartbeat,
  type Reply,
  subjects,
  type WorkerOrder,
  type WorkerRecord,
} from "@handraise/contracts";
import { headers } from "@nats-io/transport-node";
import { BUCKET_READING, inBucket, inStream, part, readerOf } from "../part.ts";
import { BUCKETS, STREAMS } from "../topology.ts";
import { LiveWorkers } from "./live.ts";

export const WORKER_ORDERS = "handraise.v1.watchdog.*";
export const OVER_HTTP_HEADER = "Handraise-Over-Http";

const RETIRED_KEPT_MS = 24 * 3600 * 1000;

/** The record of each voice worker. */
export class Workers extends Bucket<WorkerRecord> {
  #live: Promise<LiveWorkers> | undefined;

  constructor(private readonly bus: Bus) {
    super(bus.connection, BUCKETS.workers, (record) => (record.private.retired ? RETIRED_KEPT_MS : undefined));
  }

  /** The view of all of them, once it has caught up. Services in one process share it. */
  live(): Promise<LiveWorkers> {
    this.#live ??= this.bus.loaded(new LiveWorkers(this, this.bus.closed));
    return this.#live;
  }
}

export const workers = part({
  open: (bus) => new Workers(bus),
  reading: [...BUCKET_READING, "live"],
  ...inBucket(BUCKETS.workers),
});

/** Heartbeats on their way to a watchdog. */
export class Heartbeats {
  readonly stream: StreamReader;

  constructor(private readonly connection: Connection) {
    this.stream = readerOf({ connection }, STREAMS.heartbeats);
  }

  /** Queues a heartbeat that came over HTTP beside those that came over NATS. */
  async queue(namespace: string, workerId: string, heartbeat: Heartbeat): Promise<void> {
    const marks = headers();
    marks.set(OVER_HTTP_HEADER, "true");
    const subject = subjects.agent(namespace, workerId, "heartbeat");
    await viaNats(() => this.connection.js.publish(subject, JSON.stringify(heartbeat), { headers: marks }));
  }
}

export const heartbeats = part({
  open: ({ connection }) => new Heartbeats(connection),
  reading: ["stream"],
  ...inStream(STREAMS.heartbeats),
  blind: true,
});

export class WorkerOrders {
  constructor(private readonly connection: Connection) {}

  /** Hands an order to any watchdog. It is not queued: a restart that came hours late would be a surprise. */
  async send(order: WorkerOrder): Promise<Reply> {
    const answer = await this.connection.nats
      .request(WORKER_ORDERS.replace("*", order.action), JSON.stringify(order), { timeout: NATS_TIMEOUT_MS })
      .catch((cause) => {
        throw new HandraiseError("unavailable", "No watchdog answered. Check that one is running.", {}, { cause });
      });
    const reply = answer.json<Reply>();
    if (reply.status >= 400) throw HandraiseError.from(reply.body as ErrorBody);
    return reply;
  }
}

export const workerOrders = part({
  open: ({ connection }) => new WorkerOrders(connection),
  reading: [],
  writes: [WORKER_ORDERS],
});
