import { createHash, generateKeyPairSync } from "node:crypto";
import { connect } from "@handraise/sdk";
import { CompactSign, compactVerify, createLocalJWKSet, decodeProtectedHeader } from "jose";
import { AccessToken } from "livekit-server-sdk";
import { describe, expect, onTestFinished, test } from "vitest";
import { api } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { addBridge, into, metric, packetsAbout, payloadOf } from "./bridged.ts";

describe.skipIf(missing(await findLiveKit(), HOW_TO_GET_LIVEKIT))("a bridge that gets webhooks", async () => {
  if (!(await findLiveKit())) return test("delivers into rooms");
  const stack = await sharedStack();
  const { agent, operator } = stack;
  const { lk, bridge } = await addBridge(stack, { webhooks: true });
  const { Approvals } = await import("../../libs/sdk/src/entries/livekit.ts");

  const field = (id, name) => async () => (await operator.read(id))?.[name];
  const roomState = (id) => async () => (await operator.read(id))?.room?.state;
  const packet = async (participant, id, count = 1) => {
    await expect.poll(() => packetsAbout(participant, id).length).toBeGreaterThanOrEqual(count);
    return packetsAbout(participant, id)[count - 1];
  };
  /** Packets keep their order, so once this one is there, so is all that was sent before it. */
  const flush = async (participant) => {
    const { name, localParticipant } = participant;
    const topic = `flush ${Math.random()}`;
    await lk.rooms.sendData(name, Buffer.from("."), 0, { topic, destinationIdentities: [localParticipant.identity] });
    await expect.poll(() => participant.packets.some((each) => each.topic === topic)).toBe(true);
  };
  const approvalsIn = async (room, how = { url: stack.url, token: stack.agentToken }) => {
    const sdk = await connect({ agentId: "agent", ...how });
    onTestFinished(() => sdk.close());
    // Only a packet can end a wait.
    return new Approvals(sdk, room, { checkEveryMs: 3_600_000 });
  };
  const openIn = async (room, count = 1) => {
    const list = async () => (await operator.get(`/v1/interventions?status=open&session=${room}`)).body.interventions;
    await expect.poll(list).toHaveLength(count);
    return list();
  };

  test("sends a signed resume to one identity, again until it is acknowledged, and then never", async () => {
    const [bot, caller] = await Promise.all([lk.join("one", "agent"), lk.join("one", "caller", { kind: "sip" })]);
    const asked = await agent.ask({ id: "one", question: "Refund?", resume: into("one"), resumePayload: { step: 3 } });
    expect(asked.body.intervention).toMatchObject({
      sessionId: "one",
      room: { sid: await bot.getSid(), state: "live" },
    });
    await agent.ask({ id: "clock", question: "Never acknowledged", resume: into("one") });
    const approve = () =>
      operator.post("/openorca/interventions/resolve", { interventionId: "one", action: "approve" });
    expect((await approve()).status).toBe(200);

    const keys = (await api(stack.url).get("/.well-known/jwks.json")).body;
    expect(Object.keys(keys.keys[0]).sort()).toEqual(["alg", "crv", "kid", "kty", "use", "x"]);
    const first = await packet(bot, "one");
    await compactVerify(first, createLocalJWKSet(keys), { algorithms: ["EdDSA"] });
    expect(payloadOf(first)).toEqual((await agent.read("one")).result);
    expect(await packet(bot, "one", 2)).toBe(first);
    expect((await operator.read("one")).delivery).toBe("pending");

    await agent.ack("one");
    await operator.decide("clock", "deny");
    await packet(bot, "clock");
    const sent = packetsAbout(bot, "one").length;
    expect((await approve()).status).toBe(200);
    await packet(bot, "clock", 3);
    await flush(caller);
    expect(packetsAbout(bot, "one")).toHaveLength(sent);
    expect(caller.packets.filter(({ topic }) => topic === "handraise.resume")).toEqual([]);
    await agent.ack("clock");
  });

  test("forged, altered and replayed packets are ignored, also from a hidden participant", async () => {
    const [bot, visible, hidden] = await Promise.all([
      lk.join("forge", "agent"),
      lk.join("forge", "visible"),
      lk.join("forge", "hidden", { hidden: true }),
    ]);
    // A genuine approval of the same id, but in another namespace.
    await agent.post("/v1/interventions?namespace=other", { id: "forge", question: "Pay?", resume: into("forge") });
    const answer = (await approvalsIn(bot)).ask({ id: "forge", question: "Pay?" });
    await openIn("forge");
    await operator.post("/v1/interventions/forge/decision?namespace=other", { action: "approve" });
    const genuine = await packet(bot, "forge");
    await agent.post("/v1/interventions/forge/ack?namespace=other");

    const [header, , signature] = genuine.split(".");
    const claim = Buffer.from(JSON.stringify({ ...payloadOf(genuine), namespace: "default" }));
    const { privateKey } = generateKeyPairSync("ed25519");
    const signed = (kid) => new CompactSign(claim).setProtectedHeader({ alg: "EdDSA", kid }).sign(privateKey);
    const forgeries = [
      genuine,
      claim.toString(),
      `${header}.${claim.toString("base64url")}.${signature}`,
      `${Buffer.from('{"alg":"none"}').toString("base64url")}.${claim.toString("base64url")}.`,
      await signed(decodeProtectedHeader(genuine).kid),
      await signed("unknown"),
    ];
    const before = bot.packets.length;
    for (const { localParticipant } of [visible, hidden]) {
      for (const text of forgeries) {
        await localParticipant.publishData(Buffer.from(text), { reliable: true, topic: "handraise.resume" });
      }
    }
    await expect.poll(() => bot.packets.length).toBeGreaterThanOrEqual(before + 2 * forgeries.length);
    await operator.decide("forge", "deny", { reason: "the real answer" });
    expect(await answer).toMatchObject({ outcome: "denied", reason: "the real answer" });
  });

  test("a resume too large for a packet comes as partial, and the SDK reads the rest", async () => {
    const bot = await lk.join("large", "agent");
    const text = "é".repeat(20_000);
    const metadata = { note: "x".repeat(12_000) };
    const answer = (await approvalsIn(bot)).ask({
      id: "large",
      kind: "text_input",
      question: "?",
      resumePayload: text,
    });
    await openIn("large");
    await operator.decide("large", "approve", { answer: text, metadata });
    expect(await answer).toMatchObject({ answer: text, resumePayload: text, metadata });
    const sent = payloadOf(await packet(bot, "large"));
    expect(sent).toMatchObject({ partial: true, outcome: "approved" });
    expect(Object.keys(sent)).not.toContain("answer");
    expect(sent).toHaveProperty("decidedBy");

    await agent.ask({ id: "noted", question: "?", resume: into("large") });
    await operator.decide("noted", "deny", { metadata: { code: 7 } });
    expect(payloadOf(await packet(bot, "noted")).metadata).toEqual({ code: 7 });
    await agent.ack("noted");

    await agent.ask({ id: "full", question: "?", resume: into("large"), resumePayload: "x".repeat(9650) });
    await operator.decide("full", "approve");
    expect(payloadOf(await packet(bot, "full")).resumePayload).toHaveLength(9650);
    await agent.ack("full");
  });

  test.each([
    ["HTTP", () => undefined],
    ["NATS", () => ({ nats: stack.agentNats })],
  ])("a key rotated while an agent waits over %s loses no delivery", async (name, how) => {
    const bot = await lk.join(name, "agent");
    const answer = (await approvalsIn(bot, how())).ask({ id: name, question: "Go?" });
    await openIn(name);
    const kids = async (...words) => {
      const { stdout } = await stack.cli(["livekit", ...words, "-o", "json"]).result();
      return JSON.parse(stdout).keys.map(({ kid }) => kid);
    };
    const [old] = await kids("keys");
    const [fresh, kept] = await kids("rotate-key");
    expect(kept).toBe(old);
    await operator.decide(name, "approve");
    expect((await answer).outcome).toBe("approved");
    expect(decodeProtectedHeader(await packet(bot, name)).kid).toBe(fresh);
  });

  test("revoking leaves one key, and only an operator of all namespaces may rotate", async () => {
    const tied = api(stack.url, await stack.token({ name: "tied", role: "operator", namespace: "default" }));
    for (const who of [agent, tied]) expect((await who.post("/v1/livekit/keys")).status).toBe(403);
    expect((await operator.post("/v1/livekit/keys", { revoke: true })).body.keys).toHaveLength(1);
  });

  test("an agent that rejoins gets the resume that it missed", async () => {
    const [bot] = await Promise.all([lk.join("rejoin", "agent"), lk.join("rejoin", "caller")]);
    await agent.ask({ id: "rejoin", question: "Go?", resume: into("rejoin") });
    await bot.disconnect();
    await expect.poll(roomState("rejoin")).toBe("agent_away");
    await operator.decide("rejoin", "approve");
    await expect.poll(field("rejoin", "deliveryError")).toBe("The agent is not in the room.");
    await packet(await lk.join("rejoin", "agent"), "rejoin");
    await agent.ack("rejoin");
  });

  test("a replacement takes the question over, and only one of two living agents gets the approval", async () => {
    const [old, replacement] = await Promise.all([lk.join("swap", "old"), lk.join("swap", "new")]);
    const slow = new Approvals(await connect({ agentId: "agent", url: stack.url, token: stack.agentToken }), old, {
      checkEveryMs: 200,
    });
    const first = slow.ask({ question: "Used up?" });
    await operator.decide((await openIn("swap"))[0].id, "approve");
    await first;
    const answers = [slow.ask({ question: "Other?" }).catch((error) => error), slow.ask({ question: "Refund?" })];
    const { id } = (await openIn("swap", 2)).find(({ question }) => question === "Refund?");

    const approvals = await approvalsIn(replacement);
    expect((await approvals.unfinished()).map(({ question }) => question)).toEqual(["Other?", "Refund?"]);
    const outcomes = Promise.allSettled([answers[1], approvals.ask({ question: "Refund?" })]);
    const target = async () =>
      (await stack.bus.interventions.read(`default.${id.replaceAll(":", "=3A")}`)).private.resume;
    await expect.poll(target).toMatchObject({ identity: "new" });
    await operator.decide(id, "approve");

    const results = (await outcomes).map((each) => each.value?.outcome ?? each.reason.code);
    expect(results.sort()).toEqual(["already_claimed", "approved"]);
    expect(packetsAbout(old, id)).toEqual([]);
    await old.disconnect();
    expect((await answers[0]).name).toBe("CallOver");
    expect(await openIn("swap")).toMatchObject([{ question: "Other?" }]);
  });

  test("an agent whose job is stopped just before it loses its room leaves the question to a replacement", async () => {
    const bot = await lk.join("stopped", "agent");
    const sdk = await connect({ agentId: "agent", url: stack.url, token: stack.agentToken });
    const job = new AbortController();
    const answer = new Approvals(sdk, bot).ask({ id: "stopped", question: "Go?" }, job);
    await openIn("stopped");
    job.abort();
    await expect(answer).rejects.toThrow(/aborted/);
    await bot.disconnect();
    await sdk.close();
    expect((await operator.read("stopped")).status).toBe("pending");
  });

  test("a hang-up withdraws the question, and nothing more is asked until a caller is back", async () => {
    const [bot, caller] = await Promise.all([lk.join("bye", "agent"), lk.join("bye", "caller", { kind: "sip" })]);
    const approvals = await approvalsIn(bot);
    const answer = approvals.ask({ id: "bye", question: "Go?" }).catch((error) => error);
    await openIn("bye");
    // LiveKit announces a participant who sends no media only after a while.
    await expect.poll(() => bot.remoteParticipants.size).toBe(1);
    await caller.disconnect();
    expect((await answer).name).toBe("CallOver");
    await expect
      .poll(() => operator.read("bye"))
      .toMatchObject({ status: "cancelled", reason: "The caller hung up.", delivery: "delivered" });

    const late = approvals.ask({ id: "bye-late", question: "Late?" }, { signal: AbortSignal.timeout(30_000) });
    await expect(late).rejects.toMatchObject({ name: "CallOver" });
    expect((await operator.get("/v1/interventions/bye-late")).status).toBe(404);

    await lk.join("bye", "caller", { kind: "sip" });
    await expect.poll(() => bot.remoteParticipants.size).toBe(1);
    const back = approvals.ask({ id: "bye-back", question: "Now?" });
    await openIn("bye");
    await operator.decide("bye-back", "approve");
    expect((await back).outcome).toBe("approved");
  });

  test("a new room with an old name gets none of the old room's decisions", async () => {
    await lk.join("reused", "agent");
    const request = { id: "reused", question: "Go?", resume: into("reused") };
    const { room } = (await agent.ask(request)).body.intervention;
    await bridge.kill();
    await lk.rooms.deleteRoom("reused");
    const stranger = await lk.join("reused", "agent");
    expect((await agent.ask(request)).status).toBe(200);
    expect((await operator.decide("reused", "approve")).status).toBe(200);
    await bridge.start();

    await expect.poll(field("reused", "delivery")).toBe("undeliverable");
    expect(await agent.read("reused")).toMatchObject({
      room: { sid: room.sid, state: "ended" },
      deliveryError: "The room has ended.",
      result: { outcome: "approved" },
    });
    await flush(stranger);
    expect(packetsAbout(stranger, "reused")).toEqual([]);
  });

  describe("webhooks", () => {
    const post = async (event, { secret = lk.env.LIVEKIT_API_SECRET, signed = event } = {}) => {
      const token = new AccessToken(lk.env.LIVEKIT_API_KEY, secret);
      token.sha256 = createHash("sha256").update(JSON.stringify(signed)).digest("base64");
      return (await api(bridge.url).post("/livekit/webhook", event, { authorization: await token.toJwt() })).status;
    };

    test("one with a bad signature is 401 and changes nothing, and the real one orphans the question", async () => {
      const sid = await (await lk.join("hook", "agent")).getSid();
      await agent.ask({ id: "hook", question: "Go?", resume: into("hook") });
      const event = { event: "room_finished", room: { sid, name: "hook" } };
      const refused = await metric(bridge, 'handraise_livekit_webhooks_total{status="401"}');
      expect(await post(event, { secret: "another-secret-of-more-than-32-characters" })).toBe(401);
      expect(await post(event, { signed: { event: "room_started" } })).toBe(401);
      expect((await api(bridge.url).post("/livekit/webhook", event)).status).toBe(401);
      expect((await api(bridge.url).post("/livekit/webhook", "x".repeat(600_000))).status).toBe(413);
      expect(await metric(bridge, 'handraise_livekit_webhooks_total{status="401"}')).toBe(refused + 3);
      expect((await stack.bus.rooms.read(sid)).endedAt).toBeNull();
      expect((await operator.read("hook")).status).toBe("pending");

      await lk.rooms.deleteRoom("hook");
      await expect.poll(field("hook", "status")).toBe("orphaned");
    });

    test("doubled and late ones write nothing", async () => {
      const about = {
        room: { sid: "RM_late", name: "late" },
        participant: { sid: "PA_1", identity: "a", joinedAt: 1 },
      };
      for (const event of ["participant_left", "room_finished"]) expect(await post({ event, ...about })).toBe(200);
      const stored = () => stack.bus.rooms.stream.last("$KV.handraise_rooms.RM_late");
      const { seq } = await stored();
      for (const event of ["room_started", "participant_joined", "participant_left", "room_finished", "later_kind"]) {
        expect(await post({ event, ...about })).toBe(200);
      }
      expect((await stored()).seq).toBe(seq);
    });
  });

  test("rooms and their agents are on the OpenOrca dashboard", async () => {
    const snapshot = async () => (await operator.get("/openorca/snapshot")).body;
    const [triage] = await Promise.all(["triage", "billing"].map((name) => lk.join("team", name, { kind: "agent" })));
    const sid = await triage.getSid();
    const task = async () => (await snapshot()).tasks.find(({ id }) => id === sid)?.status;
    const swarm = async () => (await snapshot()).swarms.find(({ id }) => id.includes("team"))?.agents.sort();
    await expect.poll(swarm).toEqual(["billing", "triage"]);
    expect((await snapshot()).agents.find(({ id }) => id === "triage").status).toBe("active");
    expect(await task()).toBe("in_progress");
    await lk.rooms.deleteRoom("team");
    await expect.poll(task).toBe("completed");
  });

  test("a dispatch goes to a room that is there, and does not bring back one that has ended", async () => {
    const roomSid = await (await lk.join("dispatch", "caller")).getSid();
    await expect.poll(() => stack.bus.rooms.read(roomSid)).toBeDefined();
    const dispatch = () => stack.bus.bridgeCalls.call("dispatch", { roomSid, agentName: "support" });
    expect((await dispatch()).dispatchId).toMatch(/^AD_/);
    await lk.rooms.deleteRoom("dispatch");
    await expect(dispatch()).rejects.toMatchObject({ code: "stale" });
    expect(await lk.rooms.listRooms(["dispatch"])).toEqual([]);
  });
});
