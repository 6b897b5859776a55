import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { type Intervention, isOpen } from "@handraise/contracts";
import { api } from "../stack/api.ts";
import type { Stack } from "../stack/stack.ts";
import type { Running } from "./running.ts";

export interface Scene {
  url: string;
  /** Tied to `agentId`. */
  token: string;
  agentId: string;
  session: string;
  /** A scratch folder, kept across starts. */
  dir: string;
  file: string;
  /** One guarded call for each, in parallel. Its action appends the line and a line break to `file`. */
  lines: string[];
  ttlMs?: number;
  /** Nothing answers at `url`, so a driver may shorten its patience. */
  down: boolean;
  /** Made from nothing. `SCENE` holds the rest of the scene as JSON. */
  env: Record<string, string>;
}

export interface Driver {
  name: string;
  /** Adds what it needs to the stack, before its cases. */
  prepare?(stack: Stack): Promise<unknown>;
  /** Starts a real process that ends once its calls are settled. With the same scene, it is that run coming back. */
  start(scene: Scene): Running | Promise<Running>;
  /** The patch that makes the call append this line, by default `{ line }`, or false if it takes no edit. */
  edit?: false | ((line: string, scene: Scene) => object);
  /** What a start does after the run has finished. */
  again: "asks" | "remembers";
  /** What it prints after a denial, by default the reason. */
  denial?: RegExp;
  /** How many of its cases run side by side. */
  atOnce?: number;
}

export type Setting = Partial<Pick<Scene, "lines" | "ttlMs" | "url">>;

/** One case's agent, file and processes. */
export class Stage {
  readonly #started: Running[] = [];

  private constructor(
    private readonly stack: Stack,
    private readonly driver: Driver,
    readonly scene: Scene,
  ) {}

  static async set(stack: Stack, driver: Driver, { lines = ["first"], ttlMs, url }: Setting) {
    const agentId = `agent-${randomBytes(6).toString("hex")}`;
    const token = await stack.token({ name: agentId, role: "agent", agentId });
    const dir = stack.tempDir();
    const where = { url: url ?? stack.url, down: url !== undefined, dir, file: join(dir, "ran.txt") };
    const scene = { ...where, token, agentId, session: `session-of-${agentId}`, lines, ttlMs };
    const env = {
      PATH: process.env.PATH ?? "",
      HOME: dir,
      DO_NOT_TRACK: "1",
      HANDRAISE_URL: scene.url,
      HANDRAISE_TOKEN: token,
      SCENE: JSON.stringify(scene),
    };
    return new Stage(stack, driver, { ...scene, env });
  }

  get agent() {
    return api(this.stack.url, this.scene.token);
  }

  async start() {
    const running = await this.driver.start(this.scene);
    this.#started.push(running);
    return running;
  }

  /** The lines that the action has appended. */
  ran() {
    return existsSync(this.scene.file) ? readFileSync(this.scene.file, "utf8").split("\n").slice(0, -1) : [];
  }

  /** All of this agent's questions about an operation, oldest first. */
  async questions(): Promise<Intervention[]> {
    const { body } = await this.stack.operator.get(`/v1/interventions?status=all&agent=${this.scene.agentId}`);
    return body.interventions
      .filter(({ operation }: Intervention) => operation)
      .sort((a: Intervention, b: Intervention) => a.createdAt.localeCompare(b.createdAt));
  }

  /** The next open question about a line, or undefined once the process has ended with none. */
  async nextQuestion(running: Running, line = "") {
    let isOver = false;
    void running.ended.then(() => (isOver = true));
    for (;;) {
      const wasOver = isOver;
      const open = (await this.questions()).filter(isOpen);
      const found = open.find(({ operation }) => JSON.stringify(operation?.arguments).includes(line));
      if (found || wasOver) return found;
      await delay(100);
    }
  }

  async question(running: Running, line?: string) {
    const found = await this.nextQuestion(running, line);
    if (!found) throw new Error(`It ended without asking:\n${await running.ended}`);
    return found;
  }

  async decide({ id }: Intervention, action: string, rest = {}) {
    return (await this.stack.operator.decide(id, action, rest)).status;
  }

  async clear() {
    await Promise.all(this.#started.map((running) => running.kill()));
  }
}
