import { instant, matchesRooms, workerView } from "@handraise/contracts";
import { describe, expect, test } from "vitest";
import { claimDispatch, isDispatchDue, noteCall, sight } from "./calls.ts";
import { healerFinished, review } from "./heals.ts";
import { obey } from "./orders.ts";
import { register } from "./record.ts";
import { hear, supervise } from "./reports.ts";

const spec = {
  ...{ id: "w", namespace: "default", agentName: "support", healer: { kind: "command" } },
  ...{ staleAfterMs: 180_000, callWaitMs: 15_000, missedCalls: 2, dispatchDelayMs: 5000 },
  ...{ healTimeoutMs: 120_000, backoffMs: 30_000, maxAttempts: 3 },
};
const ms = (second) => Date.UTC(2030, 0) + second * 1000;
const at = (second) => instant(ms(second));

/** Each step is a change to the record at a second. */
const after = (...steps) => steps.flat(2).reduce((record, step) => step(record), register(undefined, spec, "f", at(0)));
const says = (event) => (second, instance?) => (record) =>
  hear(record, { event: `voice.worker.${event}`, at: at(second), instance });
const [started, beat, stopped] = ["started", "heartbeat", "stopped"].map(says);
const tick =
  (second, listening = 0) =>
  (record) =>
    review(record, spec, {
      now: ms(second),
      listeningSince: ms(listening),
      id: `h${second}`,
      host: "h",
      healer: "ready",
    });
const ran = (second) => (record) => healerFinished(record, record.heals[0].id, at(second));
const paused = (second) => (record) => obey(record, { id: "p", action: "pause", by: "op" }, at(second));
const ordered = (second) => (record) => obey(record, { id: "o", action: "restart", by: "op" }, at(second));
const supervisor = (second, state) => (record) => supervise(record, { state, detail: state }, at(second));
const call = (outcome) => (second) => (record) =>
  noteCall(record, { room: "r", sid: `s${second}`, at: at(second), outcome }, spec);
const [missed, answered, dropped] = ["missed", "answered", "dropped"].map(call);
const heals = (...steps) =>
  after(...steps)
    .heals.map(({ outcome }) => outcome)
    .reverse();

describe("healing", () => {
  const twoMisses = [started(0, "a"), missed(20), missed(40), tick(40)];
  const failedOnce = [started(0, "a"), tick(181), tick(302)];

  test.each([
    ["at its threshold a worker is not stale", [beat(10), tick(190)], []],
    ["past it, it is", [beat(10), tick(191)], ["running"]],
    ["silence during an outage does not count", [beat(10), tick(500, 400)], []],
    ["an error is no sign of life", [beat(10), says("error")(100), tick(191)], ["running"]],
    ["the next attempt waits for its backoff", [failedOnce, tick(331)], ["failed"]],
    ["and comes after it", [failedOnce, tick(332)], ["failed", "running"]],
    ["the backoff doubles", [failedOnce, tick(332), tick(453), tick(512)], ["failed", "failed"]],
    ["the old run's heartbeats prove no restart", [twoMisses, ran(41), beat(42, "a"), tick(161)], ["failed"]],
    ["a new run's do", [twoMisses, beat(42, "b")], ["success"]],
    ["so does a start under the same name", [twoMisses, started(42, "a")], ["success"]],
    ["but not a start from before the heal", [twoMisses, started(39, "b")], ["running"]],
    ["a nameless worker counts once the healer is done", [beat(1), ordered(2), tick(2), ran(3), beat(4)], ["success"]],
    ["and not before", [beat(1), ordered(2), tick(2), beat(3)], ["running"]],
    ["an answered call breaks the row", [missed(20), answered(30), missed(40), tick(40)], []],
    ["one call counts once", [missed(20), missed(20), tick(40)], []],
    [
      "calls from before a restart do not count",
      [twoMisses, beat(50, "b"), missed(55), missed(60), tick(99)],
      ["success"],
    ],
    ["a worker that says it stopped is healed", [started(0, "a"), stopped(5, "a"), tick(181)], ["running"]],
    ["sooner if it misses calls", [started(0), stopped(5), missed(20), missed(40), tick(41)], ["running"]],
    ["not if an operator paused it", [started(0), paused(4), stopped(5), missed(20), missed(40), tick(999)], []],
    ["nor if its supervisor stopped it", [started(0), stopped(5), supervisor(9, "stopped"), tick(999)], []],
    ["a rolling update is no stop", [started(0, "a"), started(9, "b"), stopped(10, "a"), tick(999)], ["running"]],
    [
      "nor is the end of a run long replaced",
      [beat(0, "a"), beat(400, "b"), stopped(401, "a"), tick(999)],
      ["running"],
    ],
    ["nor is the healer's own signal", [failedOnce, stopped(303, "a"), tick(332)], ["failed", "running"]],
    [
      "nor a signal that the supervisor did not mean",
      [beat(0), stopped(5), supervisor(9, "down"), tick(181)],
      ["running"],
    ],
    ["a stop through the supervisor is one", [beat(0), supervisor(9, "stopped"), tick(999)], []],
    ["a start through it gets time to report", [supervisor(9, "stopped"), supervisor(900, "running"), tick(999)], []],
  ])("%s", (_name, steps, outcomes) => {
    expect(heals(...steps)).toEqual(outcomes);
  });

  test("a worker that dies after each restart goes to a person, and one that holds starts afresh", () => {
    const relapse = (second) => [tick(second), started(second + 1, `run ${second}`)];
    const thrice = [200, 400, 600].flatMap(relapse);
    expect(workerView(after(thrice, tick(800)), at(800)).status).toBe("failed");
    expect(after(thrice, beat(700, "run 600"), beat(790, "run 600"), tick(999))).toMatchObject({ attempts: 1 });
  });

  test("with no watchdog a silent worker is unknown, not unhealthy", () => {
    expect(workerView(after(beat(0)), at(999)).status).toBe("unknown");
  });
});

describe("calls", () => {
  const person = (kind, joined, left?, more = {}) => ({
    ...{ identity: kind, kind, hidden: false, joinedAt: at(joined), leftAt: left === undefined ? null : at(left) },
    ...more,
  });

  test.each([
    ["a caller who has just come", [person("sip", 10)], undefined],
    ["a caller who waits", [person("sip", 0)], "missed"],
    ["a caller who hung up", [person("sip", 0, 1)], undefined],
    ["a caller with a recorder", [person("sip", 0), person("egress", 1)], "missed"],
    [
      "a caller with a hidden listener",
      [person("sip", 0), person("standard", 1, undefined, { hidden: true })],
      "missed",
    ],
    ["an agent that left before the caller came", [person("agent", -9, -5), person("sip", 0)], "missed"],
    ["an agent who joined", [person("sip", 0), person("agent", 1)], "answered"],
    ["an agent who left", [person("sip", 0), person("agent", 1, 9)], "dropped"],
    [
      "a transfer",
      [person("sip", 0), person("agent", 1, 9), person("sip", 8, undefined, { identity: "b" })],
      "answered",
    ],
    ["a person who hung up on the caller", [person("sip", 0), person("standard", 1, 9)], "answered"],
    ["a call that was dialled out", [person("sip", 0, undefined, { outbound: true })], undefined],
    ["also when its agent leaves", [person("agent", 0, 9), person("sip", 1, undefined, { outbound: true })], undefined],
    ["a room with no caller", [person("standard", 0)], undefined],
  ])("%s", (_name, participants, outcome) => {
    expect(sight({ sid: "s", name: "r", endedAt: null, participants }, spec, ms(20))?.outcome).toBe(outcome);
  });

  const dispatched = (record) => claimDispatch(record, "s20", "claim", at(30));
  const busyHour = Array.from({ length: 30 }, (_, index) => answered(31 + index));

  test.each([
    ["not while the first agent may only be slow", [beat(0), missed(20)], 34, false],
    ["after a second wait", [beat(0), missed(20)], 35, true],
    ["not while the worker is in trouble", [beat(0), missed(19), missed(20)], 60, false],
    ["not before a restarted worker has registered", [beat(0), missed(20), started(22)], 26, false],
    ["soon after that", [beat(0), missed(20), started(22)], 27, true],
    ["not to a worker that has stopped", [beat(0), stopped(5), missed(20)], 35, false],
    ["to a dropped call once the worker is heard", [beat(0), dropped(20), beat(21)], 22, true],
    ["never twice, however many calls follow", [beat(0), missed(20), dispatched, ...busyHour, missed(20)], 99, false],
  ])("a dispatch goes %s", (_name, steps, second, due) => {
    expect(isDispatchDue(after(steps), "s20", spec, ms(second))).toBe(due);
  });

  test("a call that has left the list is not noted again", () => {
    const record = after(busyHour);
    expect(answered(31)(record)).toBe(record);
  });

  test("only * is special in a pattern of rooms", () => {
    const pairs = [
      "call-* call-1",
      "* a",
      "a*b*c a-b-c",
      "a.+ a.+",
      "call-* my-call-1",
      "a.c abc",
      "ab*bc abc",
      "a*b*b ab",
    ];
    expect(pairs.filter((pair) => matchesRooms(...pair.split(" ")))).toEqual(pairs.slice(0, 4));
  });
});
