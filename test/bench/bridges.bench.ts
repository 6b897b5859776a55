import { setTimeout as delay } from "node:timers/promises";
import { relayApi } from "../livekit/api-relay.ts";
import { into, payloadOf } from "../livekit/bridged.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT, startLiveKit } from "../stack/livekit.ts";
import { Stack } from "../stack/stack.ts";
import { type Bench, each, timed } from "./measure.ts";

const API_MS = 50;
const ROOMS = 12;
const IDLE_ROOMS = 200;
const COMPARE_MS = 1000;

/** One bridge against three, when each call to LiveKit's API takes 50 ms. */
export default async function bridges({ size, report }: Bench) {
  if (!(await findLiveKit())) return console.warn(`*** SKIPPED: ${HOW_TO_GET_LIVEKIT} ***`);
  const stack = await Stack.start();
  try {
    const { agent, operator } = stack;
    const lk = await startLiveKit(stack);
    const api = await relayApi(stack, lk.port, API_MS);
    const arrivals = new Map<string, () => void>();
    await each(ROOMS, 4, async (index) => {
      const room = await lk.join(`room-${index}`, "agent");
      room.on("dataReceived", (data) => arrivals.get(payloadOf(Buffer.from(data).toString()).interventionId)?.());
    });

    async function withBridges<T>(count: number, env: object, work: () => Promise<T>) {
      const start = () => stack.serve("livekit-bridge", { ...lk.env, LIVEKIT_URL: api.url, ...env });
      const started = await Promise.all(Array.from({ length: count }, start));
      return work().finally(() => Promise.all(started.map((bridge) => bridge.kill("SIGTERM"))));
    }

    let asked = 0;
    /** Each of `agents` has a question decided, waits for the packet, acknowledges it, and goes on to the next. */
    async function deliver(count: number, agents: number) {
      const ids = Array.from({ length: count }, () => `question-${++asked}`);
      await each(count, 64, (index) =>
        agent.ask({ id: ids[index], question: "Go?", resume: into(`room-${index % ROOMS}`) }),
      );
      const before = api.calls().length;
      const ms = await timed(() =>
        each(count, agents, async (index) => {
          const arrived = new Promise<void>((resolve) => arrivals.set(ids[index], resolve));
          await Promise.all([arrived, operator.decide(ids[index], "approve")]);
          await agent.ack(ids[index]);
        }),
      );
      return { perSecond: (count * 1000) / ms, calls: (api.calls().length - before) / count };
    }

    for (const [when, env, agentsFor] of [
      ["held by the API: 4 at once each", { HANDRAISE_LIVEKIT_AT_ONCE: "4" }, (count) => 16 * count],
      ["held by both: 8 at once each", { HANDRAISE_LIVEKIT_AT_ONCE: "8" }, (count) => 32 * count],
      ["held by the processors: 128 at once each", {}, () => 200],
    ] as const) {
      const measure = (count: number) =>
        withBridges(count, env, async () => {
          // Enough agents to keep every bridge busy, and as many resumes for each to warm it up.
          await deliver(size(200, 50) * count, agentsFor(count));
          return deliver(size(1000, 300), agentsFor(count));
        });
      const [one, three] = [await measure(1), await measure(3)];
      report(`one bridge, ${when}`, one.perSecond, "/s", `${one.calls.toFixed(2)} calls for each`);
      report(`three bridges, ${when}`, three.perSecond, "/s", `${three.calls.toFixed(2)} calls for each`);
      report("  three against one", three.perSecond / one.perSecond, "×", "the target is 2.4 or more");
    }

    await each(IDLE_ROOMS - ROOMS, 8, (index) => lk.rooms.createRoom({ name: `idle-${index}` }));
    for (const count of [1, 3]) {
      await withBridges(count, { HANDRAISE_LIVEKIT_RECONCILE_MS: String(COMPARE_MS) }, async () => {
        await delay(2 * COMPARE_MS);
        const [calls, listings] = [api.calls().length, api.calls("ListRooms").length];
        await delay(size(12, 4) * COMPARE_MS);
        const comparisons = api.calls("ListRooms").length - listings;
        report(
          `calls for a comparison of ${IDLE_ROOMS} rooms, with ${count} of them`,
          (api.calls().length - calls) / comparisons,
          "",
        );
      });
    }
  } finally {
    await stack.close();
  }
}
