import { defaultExclude, defineConfig } from "vitest/config";
import { LongFirst } from "./test/stack/long-first.ts";

/** A call's sound must keep up with the clock, so these have the machine to themselves. */
const WITH_SOUND = ["test/sound/*.test.ts", "test/takeover/calls.test.ts"];

/** The limits only end a hang. No test asserts on speed. */
const waiting = (interval: number) => ({
  testTimeout: 300_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 45_000, interval } },
});

export default defineConfig({
  test: {
    // Much of a test is a wait for a deadline, an election or the disk, so two cores have work for three.
    maxWorkers: 3,
    sequence: { sequencer: LongFirst },
    projects: [
      { test: { ...waiting(25), name: "unit", include: ["{libs,services}/**/*.test.ts"], isolate: false } },
      {
        test: {
          // Each look is a request, which takes the processor from what is being waited for.
          ...waiting(100),
          name: "system",
          include: ["test/**/*.test.ts"],
          exclude: [...defaultExclude, ...WITH_SOUND],
          globalSetup: ["test/stack/global-setup.ts"],
        },
      },
      {
        test: {
          ...waiting(25),
          name: "sound",
          include: WITH_SOUND,
          maxWorkers: 1,
          maxConcurrency: 2,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
