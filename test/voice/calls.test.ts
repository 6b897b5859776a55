import { AgentDispatchClient } from "livekit-server-sdk";
import { beforeAll, describe, expect, test } from "vitest";
import { findLiveKit, HOW_TO_GET_LIVEKIT, startLiveKit } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { Fleet } from "./fleet.ts";

const stack = await sharedStack({ services: ["gateway"] });

describe.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT))("a real LiveKit worker", () => {
  let livekit;
  let fleet;
  let dispatches;

  beforeAll(async () => {
    livekit = await startLiveKit(stack);
    dispatches = new AgentDispatchClient(...Object.values(livekit.env));
    fleet = new Fleet(stack, livekit.env);
    const healer = fleet.restarter("support", "livekit-worker.mjs");
    const times = { staleAfterMs: 60_000, callWaitMs: 4000, dispatchDelayMs: 0, backoffMs: 0 };
    fleet.list({ id: "support", rooms: "call-*", agentName: "support", ...times, healer });
    await Promise.all([
      stack.serve("livekit-bridge", { ...livekit.env, HANDRAISE_LIVEKIT_RECONCILE_MS: "300" }),
      fleet.watchdog(),
      fleet.watchdog(),
    ]);
    await fleet.start(healer, { DEAF: "1" });
  });

  /** As LiveKit's SIP service would: the caller joins, and its dispatch rule sends for the agent. */
  async function ring(name) {
    const room = await livekit.join(name, "caller", {
      kind: "sip",
      attributes: { "sip.callID": "SCL_1", "sip.ruleID": "SDR_1" },
    });
    await dispatches.createDispatch(name, "support", { metadata: `instructions for ${name}` });
    return room;
  }
  const agentsIn = (room) => [...room.remoteParticipants.keys()];
  const outcomeOf = async (name) => (await fleet.worker("support")).calls.find(({ room }) => room === name)?.outcome;
  const sent = async (name) => (await dispatches.listDispatch(name)).filter(({ agentName }) => agentName).length;
  const testCall = (...args) => {
    const env = { ...livekit.env, HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.operatorToken };
    return stack.handraise(["voice", "test-call", ...args], { env }).result();
  };
  let waiting;

  test("that heartbeats and never joins is healed after two calls, and the waiting caller gets an agent", async () => {
    await expect.poll(() => fleet.status("support")).toBe("healthy");
    const impatient = await livekit.join("call-short", "caller", { kind: "sip" });
    await impatient.disconnect();
    await livekit.join("other-room", "caller", { kind: "sip" });
    // The attributes of a call that LiveKit's SIP service has dialled.
    const attributes = { "sip.callID": "SCL_0", "sip.trunkID": "ST_1", "sip.callStatus": "dialing" };
    await livekit.join("call-out", "callee", { kind: "sip", attributes });

    const first = await ring("call-1");
    await expect.poll(() => outcomeOf("call-1")).toBe("missed");
    await first.disconnect();
    expect(await fleet.worker("support")).toMatchObject({ status: "healthy", missedCalls: 1, heals: [] });

    waiting = await ring("call-2");
    await expect.poll(() => fleet.heals("support")).toEqual(["attempt", "success"]);
    await expect.poll(() => agentsIn(waiting)).toHaveLength(1);
    await expect.poll(() => outcomeOf("call-2")).toBe("answered");
    expect((await fleet.events("support", "voice.worker.call.missed")).map(({ room }) => room)).toEqual([
      "call-1",
      "call-2",
    ]);
    expect([fleet.runs("support"), await sent("call-2")]).toEqual([1, 2]);
    const toSupport = (await dispatches.listDispatch("call-2")).filter(({ agentName }) => agentName);
    expect(toSupport.map(({ metadata }) => metadata)).toEqual(Array(2).fill("instructions for call-2"));
    expect([await outcomeOf("call-out"), await sent("call-out")]).toEqual([undefined, 0]);
  });

  test("replaces an agent that is lost in a call, once, and answered calls heal nothing", async () => {
    // However slowly this machine starts a job, the call is not to count as missed.
    await stack.operator.post("/v1/workers/support/pause");
    const room = await ring("call-3");
    await expect.poll(() => outcomeOf("call-3")).toBe("answered");
    await stack.operator.post("/v1/workers/support/resume");
    await expect.poll(() => agentsIn(room)).toHaveLength(1);
    const [lost] = agentsIn(room);
    await livekit.rooms.removeParticipant("call-2", agentsIn(waiting)[0]);
    await livekit.rooms.removeParticipant("call-3", lost);

    await expect.poll(() => agentsIn(room).filter((identity) => identity !== lost)).toHaveLength(1);
    expect([await outcomeOf("call-2"), agentsIn(waiting), await sent("call-2")]).toEqual(["dropped", [], 2]);
    expect([await sent("call-3"), fleet.runs("support")]).toEqual([2, 1]);
    await Promise.all([room.disconnect(), waiting.disconnect(), stack.operator.post("/v1/workers/support/pause")]);
  });

  test("test-call times the agent's joining and its first sound", async () => {
    const { code, stdout } = await testCall("--timeout", "60s", "-o", "json");
    const result = JSON.parse(stdout);
    expect([code, result]).toMatchObject([0, { ok: true, room: expect.stringMatching(/^call-test-/) }]);
    expect(result.audioMs).toBeGreaterThan(result.joinedMs);
    expect(await livekit.rooms.listRooms([result.room])).toEqual([]);
  });

  test("test-call says why it fails", async () => {
    const [nobody, taken, noTrunk] = await Promise.all([
      testCall("--agent-name", "nobody", "--timeout", "3s"),
      testCall("--room", "other-room"),
      testCall("--trunk", "ST_none", "--dial", "+15550100", "--timeout", "60s"),
    ]);
    expect(nobody).toMatchObject({ code: 1, stdout: expect.stringMatching(/No agent joined within 3s.*"nobody"/) });
    expect(taken).toMatchObject({ code: 3, stderr: expect.stringContaining("The room other-room exists") });
    expect(noTrunk).toMatchObject({ code: 3, stderr: expect.stringContaining("could not dial through ST_none") });
  });
});
