import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { Turnstile } from "@handraise/bus";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Stack } from "../stack/stack.ts";
import { type Driver, type Setting, Stage } from "./stage.ts";

export { launch, type Running, together } from "./running.ts";
export type { Driver, Scene } from "./stage.ts";

const REASON = "not-on-a-friday";
/** A process that has met the outage gets this long to do harm. */
const OUTAGE_MS = 2000;
/** A case's limit covers its wait for a turn. */
const HANG_MS = 600_000;

type Case = (set: (setting?: Setting) => Promise<Stage>, driver: Driver) => Promise<void>;

const CASES: Record<string, Case> = {
  async approved(set) {
    const stage = await set();
    const running = await stage.start();
    const question = await stage.question(running);
    expect(stage.ran()).toEqual([]);
    await stage.decide(question, "approve");
    const output = await running.ended;
    expect(stage.ran(), output).toEqual(["first"]);
    const runs = (await stage.questions()).map(({ execution }) => execution?.status);
    expect(runs).toEqual([expect.stringMatching(/^(redeemed|succeeded)$/)]);
  },

  async denied(set, { denial }) {
    const stage = await set();
    const running = await stage.start();
    await stage.decide(await stage.question(running), "deny", { reason: REASON });
    expect(await running.ended).toMatch(denial ?? REASON);
    expect(stage.ran()).toEqual([]);
  },

  async edited(set, { edit = (line) => ({ line }) }) {
    const stage = await set();
    const running = await stage.start();
    const question = await stage.question(running);
    const patch = edit ? edit("edited", stage.scene) : { line: "edited" };
    expect(await stage.decide(question, "approve", { patch })).toBe(edit ? 200 : 422);
    if (!edit) await stage.decide(question, "deny");
    const output = await running.ended;
    expect(stage.ran(), output).toEqual(edit ? ["edited"] : []);
  },

  async expired(set) {
    const stage = await set({ ttlMs: 1000 });
    const output = await (await stage.start()).ended;
    expect(
      (await stage.questions()).map(({ status }) => status),
      output,
    ).toEqual(["expired"]);
    expect(stage.ran()).toEqual([]);
  },

  async "handraise down"(set) {
    const down = createServer((socket) => socket.resetAndDestroy());
    await once(down.listen(0, "127.0.0.1"), "listening");
    try {
      const stage = await set({ url: `http://127.0.0.1:${(down.address() as AddressInfo).port}` });
      const tried = once(down, "connection").then(() => true);
      const running = await stage.start();
      expect(await Promise.race([tried, running.ended]), "It never called handraise.").toBe(true);
      await Promise.race([running.ended, delay(OUTAGE_MS)]);
      await running.kill();
      expect(stage.ran()).toEqual([]);
    } finally {
      down.close();
    }
  },

  async "killed while waiting"(set) {
    const stage = await set();
    const first = await stage.start();
    const question = await stage.question(first);
    await first.kill();
    const second = await stage.start();
    expect(stage.ran()).toEqual([]);
    await stage.decide(question, "approve");
    expect(await stage.nextQuestion(second)).toBeUndefined();
    expect(stage.ran(), await second.ended).toEqual(["first"]);
  },

  async "killed after the approval"(set) {
    for (const hadRedeemed of [false, true]) {
      const stage = await set();
      const first = await stage.start();
      const question = await stage.question(first);
      first.signal("SIGSTOP");
      await stage.decide(question, "approve");
      if (hadRedeemed) {
        const redemption = { digest: question.operation?.digest, key: "of the process that died" };
        const path = `/v1/interventions/${encodeURIComponent(question.id)}/redeem`;
        expect((await stage.agent.post(path, redemption)).status).toBe(200);
      }
      await first.kill();
      const second = await stage.start();
      const another = await stage.nextQuestion(second);
      if (!hadRedeemed) expect(another).toBeUndefined();
      if (another) await stage.decide(another, "deny");
      const output = await second.ended;
      expect(stage.ran(), output).toEqual(hadRedeemed ? [] : ["first"]);
    }
  },

  async "two parallel calls"(set) {
    const stage = await set({ lines: ["first", "second"] });
    const running = await stage.start();
    // Some hosts ask one after the other, so each is decided as it comes. The later one is approved.
    await stage.decide(await stage.question(running), "deny");
    const later = await stage.question(running);
    await stage.decide(later, "approve");
    const output = await running.ended;
    const shown = JSON.stringify(later.operation?.arguments);
    expect(stage.ran(), output).toEqual([shown.includes("second") ? "second" : "first"]);
    expect(await stage.questions()).toHaveLength(2);
  },

  async "the same call twice"(set, { again }) {
    const stage = await set();
    const first = await stage.start();
    await stage.decide(await stage.question(first), "approve");
    await first.ended;
    const second = await stage.start();
    const another = await stage.nextQuestion(second);
    expect(stage.ran()).toEqual(["first"]);
    expect(another ? "asks" : "remembers").toBe(again);
    if (another) await stage.decide(another, "approve");
    const output = await second.ended;
    expect(stage.ran(), output).toEqual(another ? ["first", "first"] : ["first"]);
  },
};

/** The cases that every integration runs. Each time the action ran at most once, only if approved, and as approved. */
export function enforcementTable(...drivers: Driver[]): void {
  let stack: Stack;
  beforeAll(async () => {
    stack = await Stack.start();
  });
  afterAll(() => stack?.close());

  for (const driver of drivers) {
    describe(driver.name, () => {
      beforeAll(async () => void (await driver.prepare?.(stack)), HANG_MS);
      const turns = new Turnstile({ atOnce: driver.atOnce ?? 3, patienceMs: HANG_MS });
      for (const [name, run] of Object.entries(CASES)) {
        test.concurrent(name, { timeout: HANG_MS }, async ({ onTestFinished }) => {
          const leave = await turns.enter(driver.name);
          const stages: Stage[] = [];
          onTestFinished(async () => {
            await Promise.all(stages.map((stage) => stage.clear()));
            leave?.();
          });
          const set = async (setting = {}) => {
            const stage = await Stage.set(stack, driver, setting);
            stages.push(stage);
            return stage;
          };
          await run(set, driver);
        });
      }
    });
  }
}
