import type { RequestListener } from "node:http";
import type { BusWith, Uses } from "@handraise/store";
import type { Registry } from "prom-client";
import type { Logger } from "./logger.ts";
import type { Env } from "./settings.ts";
import type { Tracer } from "./telemetry/tracer.ts";

export interface ServiceContext<Listed extends Uses = { reads: []; writes: [] }> {
  bus: BusWith<Listed>;
  log: Logger;
  metrics: Registry;
  /** Undefined unless traces are exported. */
  tracer: Tracer | undefined;
  /** Serves the paths that start with `prefix` on the process's port. */
  mount(prefix: string, listener: RequestListener): void;
  /** Aborts when the process begins to stop: end long polls, streams and retries. */
  stopping: AbortSignal;
}

export interface Running {
  /** Finishes the work in hand. The bus is still open. */
  stop(): Promise<void>;
}

export const together = (parts: Running[]): Running => ({
  async stop() {
    await Promise.all(parts.map((part) => part.stop()));
  },
});

export interface Service<Listed extends Uses> {
  name: string;
  defaultPort: number;
  uses: Listed;
  /** Reads its settings, so that a wrong one stops the process before it waits for NATS. */
  configure(env: Env): (context: ServiceContext<Listed>) => Promise<Running>;
}

/** A service as its host sees it, whatever it uses. */
export interface AnyService extends Omit<Service<Uses>, "configure"> {
  configure(env: Env): (context: never) => Promise<Running>;
}
