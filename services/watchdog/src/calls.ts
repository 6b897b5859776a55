import { randomUUID } from "node:crypto";
import { instant, matchesRooms, type RoomRecord, type WorkerRecord } from "@handraise/contracts";
import type { WorkerSpec } from "@handraise/supervisors";
import { callerIn, claimDispatch, isDispatchDue, noteCall, sight } from "./rules/calls.ts";
import { announce } from "./rules/record.ts";
import type { Round, Watch } from "./watch.ts";

/** Follows the rooms that have a caller: counts answered and missed calls, and sends an agent to who is left alone. */
export async function watchCalls(watch: Watch): Promise<Round> {
  const { bus, live, clock, jobs, records } = watch;
  const serving = watch.workers.filter(({ rooms }) => rooms);
  if (serving.length === 0) return () => {};

  const calls = new Map<string, { room: RoomRecord; spec: WorkerSpec }>();
  const follower = bus.rooms.follow(({ key, record: room }) => {
    // An ended room stays for one more round if it was known, so that a short call is counted too.
    const matters = room && callerIn(room) && (!room.endedAt || calls.has(key));
    const spec = matters && serving.find(({ rooms = "" }) => matchesRooms(rooms, room.name));
    if (room && spec) calls.set(key, { room, spec });
    else calls.delete(key);
  }, watch.stopping);
  await bus.loaded(follower);

  function consider(current: WorkerRecord, room: RoomRecord, spec: WorkerSpec, claim: string): WorkerRecord {
    const now = clock.now();
    const call = sight(room, spec, now);
    if (!call) return current;
    const record = noteCall(current, call, spec);
    const due = call.outcome !== "answered" && isDispatchDue(record, room.sid, spec, now);
    return due ? claimDispatch(record, room.sid, claim, instant(now)) : record;
  }

  async function act(seen: RoomRecord, spec: WorkerSpec): Promise<void> {
    // Webhooks get lost, so only LiveKit's own word shows that a caller is still there, and alone.
    const answered = sight(seen, spec, clock.now())?.outcome === "answered";
    const room = answered ? seen : await bus.bridgeCalls.call("refresh", { roomSid: seen.sid });
    const claim = randomUUID();
    const record = await records.commit(spec.key, (current) => consider(current, room, spec, claim));
    if (record.private.dispatchClaim !== claim || !spec.agentName) return;

    // Not repeated if it fails: it may have gone through, and two agents would talk over each other.
    const failure = await bus.bridgeCalls.call("dispatch", { roomSid: room.sid, agentName: spec.agentName }).then(
      () => undefined,
      (error: Error) => error.message,
    );
    const message = failure ? `The dispatch failed: ${failure}` : `The agent ${spec.agentName} was dispatched.`;
    const event = {
      event: "voice.worker.call.dispatched",
      at: instant(clock.now()),
      room: room.name,
      message,
    } as const;
    await records.commit(spec.key, (current) =>
      announce(current, room.sid, { ...event, severity: failure ? "error" : "info" }),
    );
  }

  return () => {
    for (const [key, { room, spec }] of calls) {
      const record = live.records.get(spec.key);
      if (record && consider(record, room, spec, "") !== record) jobs.start(`call ${key}`, () => act(room, spec));
      else if (room.endedAt) calls.delete(key);
    }
  };
}
