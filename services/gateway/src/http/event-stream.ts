import { once } from "node:events";
import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { FastifyReply } from "fastify";
import type { Gateway } from "../gateway.ts";

/**
 * A client that falls this far behind is dropped. It reconnects and catches up from the store.
 * @limit Asking: How far the client of a stream may fall behind before it is dropped
 */
const MAX_BUFFERED_BYTES = 4 * 1024 * 1024;
const STALLED_MS = 30_000;
const KEEP_ALIVE_MS = 15_000;

/** One SSE frame. JSON has no raw line breaks, so no text in `data` can start a frame of its own. */
export function frame({ id, event, data }: { id?: number; event?: string; data: unknown }): string {
  return `${id === undefined ? "" : `id: ${id}\n`}${event ? `event: ${event}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
}

/** A server-sent event stream with a bounded buffer. */
export class EventStream {
  readonly #closing = new AbortController();
  readonly #response: ServerResponse;
  #allowance = 0;

  /** Starts the answer. `keepAlive` gives the text that is sent every 15 s. */
  constructor({ held }: Gateway, reply: FastifyReply, keepAlive = () => ": heartbeat\n\n") {
    held.hold(reply, () => this.end());
    this.#response = reply.hijack().raw;
    this.#response.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      "content-type": "text/event-stream; charset=utf-8",
      "cache-control": "no-cache, no-transform",
      "x-accel-buffering": "no",
    });
    this.#response.flushHeaders();
    const timer = setInterval(() => this.send(keepAlive()), KEEP_ALIVE_MS);
    this.onClose(() => clearInterval(timer));
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  onClose(cleanUp: () => void): void {
    if (this.closed.aborted) cleanUp();
    else this.closed.addEventListener("abort", cleanUp);
  }

  /** For news, which does not wait for any client. */
  send(text: string): void {
    if (this.closed.aborted) return;
    if (this.#response.writableLength > MAX_BUFFERED_BYTES + this.#allowance) this.#drop();
    else this.#response.write(text);
  }

  /** For a snapshot or a backlog: resolves when the client can take more. Its size does not count against the client. */
  async sendPaced(text: string): Promise<void> {
    if (this.closed.aborted || this.#response.write(text)) return;
    const size = Buffer.byteLength(text);
    this.#allowance += size;
    const stalled = setTimeout(() => this.#drop(), STALLED_MS + size / 100);
    await once(this.#response, "drain", { signal: this.closed }).catch(() => {});
    clearTimeout(stalled);
    this.#allowance -= size;
  }

  end(): void {
    if (this.closed.aborted) return;
    this.#closing.abort();
    this.#response.end();
    // A client that has stopped reading would keep what is still buffered for ever.
    const giveUp = setTimeout(() => this.#response.writableFinished || this.#response.destroy(), 5000);
    giveUp.unref();
  }

  #drop(): void {
    this.#closing.abort();
    this.#response.destroy();
  }
}
