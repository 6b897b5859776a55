import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "dist/handraise.js");
/** Vitest's own limits do not cover what a file awaits before its tests. */
const HANG_MS = 300_000;

/**
 * The machine's environment without anything that could point a process at another server or at a collector, and
 * without extra certificates, for which Node reads all of its own at every start.
 */
export const cleanEnv = (extra = {}) => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(HANDRAISE_(?!NATS_SERVER|CACHE)|NATS_|LIVEKIT_|OTEL_|VITEST|NODE_ENV|NODE_EXTRA_CA)/.test(name),
    ),
  ),
  DO_NOT_TRACK: "1",
  ...extra,
});

/** A real process, with all that it has printed. */
export class Process {
  stdout = "";
  stderr = "";
  running = true;
  readonly child;
  /** Resolves with its exit code, or null if a signal ended it. */
  readonly exited: Promise<number | null>;
  readonly #news = new EventEmitter().setMaxListeners(0);

  constructor(command: string, args: string[], { env = {}, cwd = ROOT, input = undefined as string | undefined } = {}) {
    this.child = spawn(command, args, { env: cleanEnv(env), cwd });
    if (input !== undefined) this.child.stdin.end(input);
    for (const stream of ["stdout", "stderr"] as const) {
      this.child[stream].setEncoding("utf8").on("data", (text) => {
        this[stream] += text;
        this.#news.emit("news");
      });
    }
    this.exited = once(this.child, "close").then(([code]) => {
      this.running = false;
      this.#news.emit("news");
      return code;
    });
  }

  get output() {
    return this.stdout + this.stderr;
  }

  /** Waits until it has printed this. Fails, with its output, if it exits first or hangs. */
  async printed(pattern: RegExp) {
    const signal = AbortSignal.timeout(HANG_MS);
    for (;;) {
      const match = pattern.exec(this.output);
      if (match) return match;
      if (!this.running) throw new Error(`exited without printing ${pattern}:\n${this.output}`);
      if (signal.aborted) throw new Error(`hangs without printing ${pattern}:\n${this.output}`);
      await once(this.#news, "news", { signal }).catch(() => {});
    }
  }

  async result() {
    return { code: await this.exited, stdout: this.stdout, stderr: this.stderr };
  }

  kill(signal: NodeJS.Signals = "SIGKILL") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** Owns processes, directories and connections, and lets go of them all in `close`. */
export class Scope {
  readonly #cleanUps: (() => unknown)[] = [];

  defer(cleanUp: () => unknown) {
    this.#cleanUps.push(cleanUp);
  }

  tempDir() {
    const dir = mkdtempSync(join(tmpdir(), "handraise-test-"));
    this.defer(() => rmSync(dir, { recursive: true, force: true, maxRetries: 10 }));
    return dir;
  }

  /** Serves on loopback, and gives the port. */
  async listen(server: Server & { closeAllConnections?(): void }, port = 0) {
    await once(server.listen({ port, host: "127.0.0.1", backlog: 4096 }), "listening");
    this.defer(() => server.close().closeAllConnections?.());
    return (server.address() as AddressInfo).port;
  }

  spawn(...args: ConstructorParameters<typeof Process>) {
    const started = new Process(...args);
    this.defer(() => started.kill());
    return started;
  }

  /** The built `handraise` command, or with `bin` that of another release. */
  handraise(
    args: string[],
    { bin = BIN, ...options }: ConstructorParameters<typeof Process>[2] & { bin?: string } = {},
  ) {
    return this.spawn(process.execPath, [bin, ...args], options);
  }

  async close() {
    for (const cleanUp of this.#cleanUps.splice(0).reverse()) await cleanUp();
  }
}

// A port looks free until its server has started, and again while that is down. So each of vitest's workers has a
// range of its own, and goes through it in order. All lie below those that the system gives to connections.
const PORTS = 2000;
const FIRST_PORT = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 11) * PORTS;
let turn = randomInt(PORTS);

export async function freePort(): Promise<number> {
  const port = FIRST_PORT + (turn++ % PORTS);
  const probe = createServer();
  try {
    await once(probe.listen(port, "127.0.0.1"), "listening");
  } catch {
    return freePort();
  }
  await new Promise((resolve) => probe.close(resolve));
  return port;
}
