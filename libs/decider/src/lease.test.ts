import { instant } from "@handraise/contracts";
import { expect, test } from "vitest";
import { checkLease } from "./lease.ts";
import { updateTask } from "./task.ts";

const cause = (second) => ({
  id: "c",
  namespace: "n",
  caller: { role: "service", name: "s" },
  at: instant(second * 1000),
});
const update = (second, fields?) => (task) =>
  updateTask(task, { taskId: "t", status: "running", ...fields }, cause(second)).record;
/** The timer that is set, applied at a second. */
const timer =
  (now, { event = 0, since = -1, queued = Infinity } = {}) =>
  (task) =>
    checkLease(task, task.private.lease?.due, {
      now: now * 1000,
      eventAt: event * 1000,
      listeningSince: since * 1000,
      queuedSince: queued * 1000,
    }).record;
const leased = update(0, { leaseMs: 100_000 })(undefined);

test.each([
  ["silence fails it", [timer(100)], "failed"],
  ["an update renews it, and sets no timer", [update(40)], 100],
  ["the timer then looks again", [update(40), timer(100)], 140],
  ["an event renews it", [timer(100, { event: 70 })], 170],
  ["a shorter lease holds at once", [update(10, { leaseMs: 5000 })], 15],
  ["0 ends the lease", [update(10, { leaseMs: 0 }), timer(100)], undefined],
  ["an ending is left alone", [update(10, { status: "succeeded" }), timer(100)], "succeeded"],
  ["an outage earns a whole new lease", [timer(100, { since: 90 })], 190],
  ["after which it fails", [timer(100, { since: 90 }), timer(190, { since: 90 })], "failed"],
  ["a second outage in one silence earns a minute", [timer(100, { since: 90 }), timer(190, { since: 180 })], 240],
  ["a short lease gets time to reconnect", [update(10, { leaseMs: 1000 }), timer(11, { since: 11 })], 16],
  ["an outage before its last word earns nothing", [update(40), timer(100), timer(140, { since: 39 })], "failed"],
  ["a timer that comes late shows an outage", [timer(500)], 600],
  ["but only once, since a clock may be ahead", [timer(110), timer(220)], "failed"],
  ["and again once it has been heard", [timer(110), update(120), timer(300)], 400],
  ["a queue that may hold a renewal is waited for", [timer(100, { queued: 99 })], 101],
  ["a later backlog is not", [timer(101, { queued: 100.5 })], "failed"],
])("a lease of 100 s: %s", (_name, steps, wanted) => {
  const {
    status,
    private: { lease },
  } = steps.reduce((task, step) => step(task), leased);
  expect(status === "running" ? lease && Date.parse(lease.due) / 1000 : status).toBe(wanted);
});

test("a timer that has been replaced does nothing", () => {
  const hearing = { now: 1e6, eventAt: 0, listeningSince: 0, queuedSince: Infinity };
  expect(checkLease(leased, instant(50_000), hearing).record).toBe(leased);
});
