import { setMaxListeners } from "node:events";
import type { HandraiseError } from "@handraise/contracts";
import { PATIENCE_MS, throughOutages } from "./retry.ts";
import { withEither } from "./signals.ts";
import type { Call, Transport } from "./transport/transport.ts";

const CLOSE_LIMIT_MS = 5000;

export interface CallOptions {
  signal?: AbortSignal;
}

export interface Reporting {
  /** Hears of each attempt that failed, or met a limit, and will be repeated. */
  onRetry?(error: HandraiseError): void;
  /** Hears of failures that have no caller to be thrown at. The default is a process warning. */
  onError?(error: unknown): void;
}

/** An agent's connection: repeats calls through outages, and ends them all when it closes. */
export class Link {
  readonly #closing = new AbortController();
  readonly #closed = new AbortController();
  readonly #background = new Set<Promise<unknown>>();

  constructor(
    readonly transport: Transport,
    readonly reporting: Reporting,
  ) {
    setMaxListeners(0, this.#closing.signal, this.#closed.signal);
  }

  /** Runs `work` with a signal that also aborts when the link closes. */
  during<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return withEither(this.#closing.signal, signal, work);
  }

  /** Repeats `attempt` through outages, for ever unless `forMs` is given. */
  persist<T>(attempt: () => Promise<T>, signal: AbortSignal, forMs?: number): Promise<T> {
    return throughOutages(attempt, { signal, forMs, onRetry: this.reporting.onRetry });
  }

  /** For a call that somebody awaits: it gives up after 30 s of outage. */
  briefly<T>(attempt: (signal: AbortSignal) => Promise<T>, options: CallOptions = {}): Promise<T> {
    return this.during(options.signal, (signal) => this.persist(() => attempt(signal), signal, PATIENCE_MS));
  }

  send<Body>(call: Call, options?: CallOptions): Promise<Body | { queued: true }> {
    return this.briefly((signal) => this.transport.send<Body>(call, signal), options);
  }

  /** Sends through outages, until `signal` aborts. */
  keepSending<Body>(call: Call, signal: AbortSignal): Promise<Body | { queued: true }> {
    return this.persist(() => this.transport.send<Body>(call, signal), signal);
  }

  /** Sends without holding up the caller. `close` waits for it. */
  sendInBackground(call: Call): void {
    this.finishBeforeClose(this.sendEvenWhileClosing(call));
  }

  sendEvenWhileClosing(call: Call): Promise<unknown> {
    return this.keepSending(call, this.#closed.signal);
  }

  /** Runs `loop` in the background until the link closes. Returns the function that stops it sooner. */
  serve(loop: (signal: AbortSignal) => Promise<void>): () => void {
    const stop = new AbortController();
    const serving = this.during(stop.signal, (signal) =>
      loop(signal).catch((error) => {
        if (!signal.aborted) throw error;
      }),
    );
    this.finishBeforeClose(serving);
    return () => stop.abort();
  }

  finishBeforeClose(work: Promise<unknown>): void {
    const tracked = work.catch((error) => this.report(error)).finally(() => this.#background.delete(tracked));
    this.#background.add(tracked);
  }

  report(error: unknown): void {
    if (this.#closing.signal.aborted && error === this.#closing.signal.reason) return;
    if (this.reporting.onError) this.reporting.onError(error);
    else process.emitWarning(error instanceof Error ? error : String(error));
  }

  async close(): Promise<void> {
    this.#closing.abort(new Error("The handraise connection was closed."));
    let timer: NodeJS.Timeout | undefined;
    const limit = new Promise((resolve) => {
      timer = setTimeout(resolve, CLOSE_LIMIT_MS);
    });
    const finished = async () => {
      while (this.#background.size > 0) await Promise.all(this.#background);
    };
    await Promise.race([finished(), limit]);
    clearTimeout(timer);
    this.#closed.abort(this.#closing.signal.reason);
    await this.transport.close();
  }
}
