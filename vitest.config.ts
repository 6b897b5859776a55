import { defaultExclude, defineConfig } from "vitest/config";

/** A call's sound must keep up with the clock, so these have the machine to themselves. */
const WITH_SOUND = ["test/sound/*.test.ts", "test/takeover/calls.test.ts"];

export default defineConfig({
  test: {
    maxWorkers: 2,
    // These only end a hang. No test asserts on speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 45_000, interval: 25 } },
    projects: [
      { extends: true, test: { name: "unit", include: ["{libs,services}/**/*.test.ts"] } },
      {
        extends: true,
        test: {
          name: "system",
          include: ["test/**/*.test.ts"],
          exclude: [...defaultExclude, ...WITH_SOUND],
          globalSetup: ["test/stack/global-setup.ts"],
        },
      },
      {
        extends: true,
        test: { name: "sound", include: WITH_SOUND, maxWorkers: 1, maxConcurrency: 2, sequence: { groupOrder: 1 } },
      },
    ],
  },
});
