import { expect, onTestFinished, test, vi } from "vitest";
import { retryTurns, retryWaitMs } from "./courier.ts";
import { retryAfterMs } from "./poster.ts";

test.each([
  ["the first failure", 0, undefined, 500, 1000],
  ["the fourth", 3, undefined, 4000, 8000],
  ["months of them", 50_000, undefined, 150_000, 300_000],
  ["Retry-After in seconds", 0, "7200", 7_200_000, 7_200_000],
  ["Retry-After as a date", 0, new Date(Date.now() + 3_600_000).toUTCString(), 3_400_000, 3_600_000],
  ["Retry-After beyond a day", 0, "9".repeat(400), 86_400_000, 86_400_000],
  ["Retry-After of 0", 3, "0", 4000, 8000],
  ["Retry-After that is no time", 0, "soon", 500, 1000],
])("the wait after %s", (_name, failures, header, least, most) => {
  const waitMs = retryWaitMs(failures, retryAfterMs(header));
  expect(waitMs).toBeGreaterThanOrEqual(least);
  expect(waitMs).toBeLessThanOrEqual(most);
});

test("retries that are booked together are spread out, for five minutes at most", () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const nextTurn = retryTurns();
  const turns = Array.from({ length: 40_000 }, nextTurn);
  expect([turns[0], turns[1999], turns.at(-1)]).toEqual([10, 20_000, 300_000]);
  vi.advanceTimersByTime(300_000);
  expect(nextTurn()).toBe(10);
});
