import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Refund } from "./jobs.ts";

/** A real agent's process, with all that it starts, which makes the guarded calls that it is told to. */
export class Actor {
  log = "";
  /** How often it has ended without being killed. */
  crashes = 0;
  #child: ChildProcess | undefined;
  #calls = 0;
  readonly #waiting = new Map<number, (outcome: "ended" | "failed" | "killed") => void>();

  constructor(
    readonly name: string,
    private readonly words: string[],
    private readonly options: { env: Record<string, string>; cwd: string },
  ) {}

  call(refund: Refund) {
    const { stdin } = this.#child ?? this.#start();
    const number = ++this.#calls;
    stdin.write(`${JSON.stringify([number, refund])}\n`);
    return new Promise<"ended" | "failed" | "killed">((resolve) => this.#waiting.set(number, resolve));
  }

  /** The next call starts it again. */
  async kill() {
    if (!this.#child) return;
    const exited = once(this.#child, "exit");
    process.kill(-this.#child.pid, "SIGKILL");
    await exited;
  }

  #start() {
    const [command, ...args] = this.words;
    const child = spawn(command, args, { ...this.options, detached: true });
    child.stdin.on("error", () => {});
    child.stderr.on("data", (text) => (this.log += text));
    createInterface(child.stdout).on("line", (line) => {
      if (!line.startsWith("ended ")) return;
      const [number, error] = JSON.parse(line.slice("ended ".length));
      if (error) this.log += `${this.name}: ${error}\n`;
      this.#waiting.get(number)?.(error ? "failed" : "ended");
      this.#waiting.delete(number);
    });
    child.on("exit", (_code, signal) => {
      if (signal !== "SIGKILL") this.crashes++;
      this.#child = undefined;
      for (const resolve of this.#waiting.values()) resolve("killed");
      this.#waiting.clear();
    });
    this.#child = child;
    return child;
  }
}
