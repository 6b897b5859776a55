import { vouchFor } from "@handraise/contracts";
import { describe, expect, test, vi } from "vitest";
import { addBridge, into, payloadOf } from "../livekit/bridged.ts";
import { api } from "../stack/api.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";

const lacking = missing(await findLiveKit(), HOW_TO_GET_LIVEKIT);

describe.skipIf(lacking)("seats in a call", async () => {
  if (lacking) return test("are given and taken away");
  const stack = await sharedStack();
  const { lk, bridge: unset, settings } = await addBridge(stack);
  const { Room } = await import("@livekit/rtc-node");
  let made = 0;

  const person = async (name, grant = {}) =>
    api(stack.url, await stack.token({ name: `${name}-${++made}`, role: "operator", person: name, ...grant }));
  const [ada, bob] = await Promise.all([person("ada"), person("bob")]);

  /** A caller, an agent that owns to its question as the SDKs do, and that question. */
  async function call(request = {}, attributes = undefined) {
    const id = `call-${++made}`;
    const [caller, agent] = await Promise.all([
      lk.join(id, "caller", { kind: "sip" }),
      lk.join(id, "agent", { kind: "agent" }),
    ]);
    const { intervention } = (
      await stack.agent.ask({ id, taskId: id, question: "Refund?", resume: into(id), ...request })
    ).body;
    const stance = { asked: [vouchFor(intervention)], yields: true, silentFor: [], noted: [] };
    await lk.rooms.updateParticipant(id, "agent", {
      attributes: attributes ?? { "handraise.call": JSON.stringify(stance) },
    });
    const present = async () =>
      (await lk.rooms.listParticipants(id)).filter(({ identity }) => identity.startsWith("handraise:"));
    await vi.waitUntil(async () => Object.keys((await lk.rooms.getParticipant(id, "agent")).attributes).length, 45_000);
    const path = `/v1/interventions/${id}/call`;
    const enter = async ({ url, token }) => {
      const room = new Room();
      await room.connect(url, token);
      stack.defer(() => void room.disconnect().catch(() => {}));
      return room;
    };
    return {
      id,
      path,
      caller,
      agent,
      present,
      enter,
      steps: async (task = id) =>
        (await stack.timeline(task)).filter(({ type }) => type.startsWith("Call")).map(({ summary }) => summary),
      /** Takes a seat, renews it for as long as that is allowed, and joins. */
      async sit(who, mode) {
        const { status, body: ticket } = await who.post(path, { mode });
        expect(status, JSON.stringify(ticket)).toBe(201);
        const step = (action, note = undefined) =>
          who.post(`${path}/${encodeURIComponent(ticket.seat)}`, { action, note });
        const staying = setInterval(
          () =>
            step("stay").then(
              ({ status }) => status < 500 && status > 200 && clearInterval(staying),
              () => {},
            ),
          ticket.stayEveryMs,
        );
        stack.defer(() => clearInterval(staying));
        return { ticket, step, room: await enter(ticket) };
      },
    };
  }
  const refusal = ({ status, body }) => [status, body.token ?? body.error.message];
  const policies = async () => {
    const { headers } = await fetch(stack.url);
    return [/connect-src[^;]*/.exec(headers.get("content-security-policy"))[0], headers.get("permissions-policy")];
  };

  test("nobody joins until the setting allows it, and the page may reach no more than that needs", async () => {
    const { path } = await call();
    expect((await ada.get(path)).body).toEqual({ modes: [], why: null, taken: null });
    expect(refusal(await ada.post(path, { mode: "listen" }))).toEqual([
      403,
      expect.stringContaining("HANDRAISE_LIVEKIT_JOIN=listen"),
    ]);
    expect(await policies()).toEqual(["connect-src 'self'", "camera=(), microphone=()"]);
    await unset.kill();

    const env = {
      ...settings,
      HANDRAISE_LIVEKIT_JOIN: "listen",
      HANDRAISE_LIVEKIT_PUBLIC_URL: "https://calls.example/rtc",
    };
    const listening = await stack.serve("livekit-bridge", env);
    expect(refusal(await ada.post(path, { mode: "speak" }))).toEqual([
      403,
      expect.stringContaining("HANDRAISE_LIVEKIT_JOIN=take-over"),
    ]);
    await expect
      .poll(policies)
      .toEqual(["connect-src 'self' wss://calls.example https://calls.example", "camera=(), microphone=()"]);
    await listening.kill();
  });

  describe("with two bridges", { concurrent: true }, () => {
    let bridges: Promise<unknown>;
    const env = { ...settings, HANDRAISE_LIVEKIT_JOIN: "take-over", HANDRAISE_LIVEKIT_SEAT_MS: "8000" };
    const allowed = async (...args: Parameters<typeof call>) => {
      bridges ??= Promise.all([stack.serve("livekit-bridge", env), stack.serve("livekit-bridge", env)]);
      await bridges;
      return call(...args);
    };

    test("no token for an operator with no say, the requester, an agent, or a finished question or call", async ({
      expect,
    }) => {
      const { id, path, caller, steps } = await allowed({ approvers: ["ada", "bob"], requestedBy: "bob" });
      const tries = async (who) => {
        const answers = await Promise.all(
          ["listen", "speak"].map(async (mode) => refusal(await who.post(path, { mode }))),
        );
        expect(answers[0]).toEqual(answers[1]);
        return answers[0];
      };
      expect(await tries(await person("eve"))).toEqual([403, "eve is not among those who may decide this: ada, bob."]);
      expect(await tries(bob)).toEqual([403, expect.stringContaining("bob requested this")]);
      expect(await tries(stack.agent)).toEqual([403, expect.stringContaining("role operator")]);
      expect((await tries(await person("ada", { namespace: "other" })))[0]).toBe(404);
      expect((await bob.get(path)).body.modes).toEqual([]);
      expect((await ada.get(path)).body.modes).toEqual(["listen", "speak"]);

      await caller.disconnect();
      await expect.poll(async () => (await lk.rooms.listParticipants(id)).length).toBe(1);
      expect(await tries(ada)).toEqual([410, "The call is over."]);
      await ada.decide(id, "deny");
      expect(await tries(ada)).toEqual([410, "The question has ended."]);
      expect(await steps()).toEqual([]);
    });

    test("naming the room of another agent opens nothing, and an earlier SDK can only be listened to", async ({
      expect,
    }) => {
      const [current, earlier] = await Promise.all([allowed(), allowed({}, { "lk.agent.name": "agent" })]);
      for (const { id } of [current, earlier]) {
        for (const identity of ["agent", "caller"]) {
          const rogue = `rogue-${id}-${identity}`;
          expect(
            (await stack.agent.ask({ id: rogue, agentId: "rogue", question: "?", resume: into(id, identity) })).status,
          ).toBe(201);
          expect(refusal(await ada.post(`/v1/interventions/${rogue}/call`, { mode: "listen" }))).toEqual([
            403,
            expect.stringContaining("has not said"),
          ]);
        }
      }
      expect((await ada.get(earlier.path)).body).toMatchObject({
        modes: ["listen"],
        why: expect.stringContaining("newer handraise SDK"),
      });
      expect((await ada.post(earlier.path, { mode: "speak" })).status).toBe(403);
      expect((await ada.post(earlier.path, { mode: "listen" })).status).toBe(201);
    });

    test("of people who race for a call one gets it, and only they can use the seat", async ({ expect }) => {
      const { path, steps } = await allowed();
      const racers = [ada, bob, ada, bob, ada, bob];
      const answers = await Promise.all(racers.map((who) => who.post(path, { mode: "speak" })));
      expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409, 409, 409]);
      const won = answers.findIndex(({ status }) => status === 201);
      const { seat } = answers[won].body;
      const loser = racers[won] === ada ? bob : ada;
      expect((await loser.post(`${path}/${seat}`, { action: "end" })).status).toBe(404);
      expect((await loser.post(path, { mode: "listen", replaces: seat })).status).toBe(409);
      expect((await steps()).filter((step) => step.includes("took over"))).toHaveLength(1);
    });

    test("a listener's token is brief and mute, and is no use once the question has ended", async ({ expect }) => {
      const { id, sit, enter, present, steps, caller } = await allowed();
      const { ticket, step } = await sit(ada, "listen");
      const { exp, nbf, video } = payloadOf(ticket.token);
      expect(exp - nbf).toBeLessThanOrEqual(31);
      expect(video).toEqual({
        room: id,
        roomJoin: true,
        canSubscribe: true,
        canPublish: false,
        canPublishData: false,
        canUpdateOwnMetadata: false,
        hidden: true,
      });
      expect(await present()).toMatchObject([
        { permission: { canPublish: false, canPublishData: false, hidden: true } },
      ]);
      expect([...caller.remoteParticipants.keys()]).toEqual(["agent"]);
      expect([(await step("end")).status, (await step("leave", "A note")).status]).toEqual([403, 403]);

      await ada.decide(id, "approve");
      await expect.poll(present).toEqual([]);
      expect(refusal(await step("stay"))).toEqual([410, "The question has ended."]);
      // A return within the first moments is not told apart from a slow arrival.
      await expect
        .poll(async () => {
          await enter(ticket).catch(() => {});
          await expect.poll(present).toEqual([]);
          return steps();
        })
        .toEqual([
          "ada began to listen.",
          "ada stopped listening. The question has ended.",
          expect.stringContaining("was used after"),
        ]);
    });

    test("somebody whose token is revoked is removed", async ({ expect }) => {
      const { sit, present, steps } = await allowed();
      const leaver = api(stack.url, await stack.token({ name: "leaver", role: "operator" }));
      await sit(leaver, "speak");
      await stack.bus.tokens.revoke("leaver");
      await expect.poll(present).toEqual([]);
      await expect
        .poll(steps)
        .toEqual([
          "leaver took over the call.",
          "leaver handed the call back. Their browser went, or their sign-in ended.",
        ]);
    });

    test("a speaker outlasts the deadline, and their note is redacted and sent until the agent has it", async ({
      expect,
    }) => {
      const { id, sit, present, agent, caller } = await allowed({ ttlMs: 15_000 });
      const { step } = await sit(ada, "speak");
      expect((await ada.read(id, 45)).status).toBe("expired");
      expect([(await step("stay")).status, (await present()).length]).toEqual([200, 1]);
      const note = "Their key is Bearer abcdefghijklmnopqrstuvwxyz012345";
      expect([(await step("leave", note)).status, (await step("leave", note)).status]).toEqual([200, 200]);
      const notes = ({ packets }) =>
        packets.filter(({ topic }) => topic === "handraise.note").map(({ text }) => payloadOf(text).note);
      await expect.poll(() => notes(agent).length).toBeGreaterThan(2);
      expect([new Set(notes(agent)), notes(caller)]).toEqual([new Set(["Their key is Bearer [REDACTED]"]), []]);
    });

    test("ending the call decides nothing, and a question without a task gets a timeline for it", async ({
      expect,
    }) => {
      const { id, sit, steps, caller } = await allowed({ taskId: undefined });
      const { step } = await sit(ada, "speak");
      expect((await step("end")).status).toBe(200);
      await expect.poll(() => caller.isConnected).toBe(false);
      await expect.poll(() => ada.read(id)).toMatchObject({ status: "orphaned", decision: null });
      const { events } = (await ada.get(`/api/v1/sessions/${id}/events`)).body;
      expect(await steps(events[0].taskName)).toEqual(["ada took over the call.", "ada ended the call."]);
    });

    test("a hang-up ends the seat, and no agent can write a step", async ({ expect }) => {
      const { id, sit, steps, caller, present } = await allowed();
      await sit(ada, "speak");
      await caller.disconnect();
      await expect.poll(present).toEqual([]);
      const forged = await stack.agent.post(`/v1/tasks/${id}/events`, {
        type: "CallEnded",
        summary: "ada ended the call.",
      });
      expect(refusal(forged)).toEqual([403, "Only a LiveKit bridge writes CallEnded."]);
      await expect.poll(steps).toEqual(["ada took over the call.", "ada left the call. The call is over."]);
    });
  });
});
