import { join } from "node:path";
import { AccessToken } from "livekit-server-sdk";
import { describe, expect, onTestFailed, test } from "vitest";
import { desks, noBrowser } from "../inbox/inbox.ts";
import { expectSoundLooks } from "../inbox/looks.ts";
import { addBridge } from "../livekit/bridged.ts";
import { findVenv, HOW_TO_GET_PYTHON, PACKAGE } from "../python/venv.ts";
import { DESKTOP } from "../stack/browser.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { fakeMicrophone, hummingCaller, PITCH, plays } from "./tones.ts";

const python = await findVenv();
const lacking = noBrowser || missing(await findLiveKit(), HOW_TO_GET_LIVEKIT) || missing(python, HOW_TO_GET_PYTHON);

describe.skipIf(lacking)("a person in a call, in Chromium", async () => {
  if (lacking) return test("listens and takes over");
  const stack = await sharedStack();
  const { lk, bridge } = await addBridge(stack, { webhooks: true, env: { HANDRAISE_LIVEKIT_JOIN: "take-over" } });
  const newDesk = await desks(stack, fakeMicrophone(stack));
  const AGENTS = {
    TypeScript: [process.execPath, "test/takeover/agents/toned.mjs"],
    Python: [python, "test/takeover/agents/toned.py"],
  };

  async function startAgent(language, room, desk, identity) {
    const token = new AccessToken(lk.env.LIVEKIT_API_KEY, lk.env.LIVEKIT_API_SECRET, { identity });
    token.kind = "agent";
    token.addGrant({ room, roomJoin: true, canUpdateOwnMetadata: true });
    const env = {
      LIVEKIT_URL: lk.url,
      ROOM_TOKEN: await token.toJwt(),
      HANDRAISE_URL: stack.url,
      HANDRAISE_TOKEN: desk.agent.token,
      PYTHONPATH: join(PACKAGE, "src"),
      NODE_ENV: "production",
      ...(identity === "replacement" && { REPLACES: "1" }),
    };
    const [command, file] = AGENTS[language];
    const agent = stack.spawn(command, [file], { env });
    await agent.printed(/READY/);
    return agent;
  }

  test.for(Object.keys(AGENTS))("listens, takes over and hands back, with a %s agent", async (language) => {
    const desk = await newDesk();
    const room = desk.namespace;
    const caller = await hummingCaller(lk, room);
    const hears = async (voice, hundredths, after = async () => {}) => {
      const before = caller.heard[voice];
      await after();
      await expect.poll(() => caller.heard[voice]).toBeGreaterThan(before + hundredths);
    };
    /** The person's beeps measure the time, so that this cannot pass because nothing arrives at all. */
    const hearsOnlyThePerson = async (meanwhile = async () => {}) => {
      await hears("person", 30);
      const [sound, words] = [caller.heard.agent, caller.read.length];
      await meanwhile();
      await hears("person", 70);
      expect({ sound: caller.heard.agent - sound, words: caller.read.slice(words).filter(Boolean) }).toEqual({
        sound: 0,
        words: [],
      });
    };
    const reads = (words) => expect.poll(() => caller.read.join("\n")).toContain(words);

    const loaded: string[] = [];
    const before = (page) => page.on("request", (request) => loaded.push(request.url()));
    const screen = { ...DESKTOP, permissions: ["microphone"] };
    let [agent, page] = await Promise.all([
      startAgent(language, room, desk, "agent"),
      desk.open({
        person: "ada",
        before,
        screen,
      }),
    ]);
    onTestFailed(() => console.error(agent.output, caller.read, caller.heard));
    const press = async (name) => {
      await page.button(name).focus();
      await page.keys("Enter");
    };

    // The transcript goes on, with nothing of LiveKit in the page.
    await caller.say("refund");
    await page.card("Refund?");
    await caller.say("It came <b>broken</b>.");
    await page.getByRole("log").getByText("Caller It came <b>broken</b>.").waitFor();
    await page.getByRole("log").getByText("Agent user: It came <b>broken</b>.").waitFor();
    expect(loaded.filter((url) => /audio-/.test(url))).toEqual([]);

    // The listener hears the caller, and the caller nothing of them.
    await press("Listen");
    await page.says("You are listening");
    expect(loaded.filter((url) => /audio-/.test(url))).toHaveLength(1);
    await plays(page, PITCH.caller);
    await hears("agent", 50);
    expect([caller.heard.person, [...caller.room.remoteParticipants.keys()]]).toEqual([0, ["agent"]]);

    // The agent stops in the middle of a sentence that nothing may interrupt, and answers nothing.
    await caller.send("drone");
    await hears("agent", 100);
    await press("Take over");
    await page.says("The caller hears you");
    await plays(page, PITCH.caller);
    const speaker = [...caller.room.remoteParticipants.values()].find(({ identity }) => identity !== "agent");
    const claims = { roomSid: await caller.room.getSid(), identity: speaker.identity, note: "Forged." };
    await hearsOnlyThePerson(async () => {
      await caller.say("Hello?");
      await caller.send("drone");
      const [header, , signature] = speaker.metadata.split(".");
      const altered = [header, Buffer.from(JSON.stringify(claims)).toString("base64url"), signature].join(".");
      for (const forged of [JSON.stringify(claims), speaker.metadata, altered])
        await caller.send("handraise.note", forged);
    });
    if (language === "TypeScript") await expectSoundLooks(page, "taken-over");

    // The refund is made at once, and told after the hand-back. The call outlasts its card, and a bridge.
    await bridge.kill("SIGKILL");
    await hearsOnlyThePerson(async () => {
      await page.getByRole("button", { name: /^Approve/ }).click();
      await agent.printed(/REFUNDED/);
      await page.says("All clear");
    }).finally(() => bridge.start());
    await page.getByLabel("Note for the agent").fill("Offer a voucher.");
    await hears("agent", 30, () => page.keys("Enter"));
    await reads("back to you. Their note: Offer a voucher.");
    await reads("Refunded.");
    expect(caller.read.join()).not.toContain("Forged");
    expect(agent.stdout.match(/REFUNDED/g)).toHaveLength(1);
    const operator = await desk.operator("auditor");
    const [{ taskId }] = (await operator.get("/v1/interventions?status=approved")).body.interventions;
    const steps = (await stack.timeline(taskId, room)).filter(({ type }) => type.startsWith("Call"));
    expect(steps.map(({ type, content, contentText }) => [type, content.actor, contentText])).toEqual([
      ["CallListenedTo", "ada", undefined],
      ["CallLeft", "ada", undefined],
      ["CallTakenOver", "ada", undefined],
      ["CallHandedBack", "ada", "Offer a voucher."],
    ]);

    // A caller who copies the person's signed word silences nobody.
    const impostor = new AccessToken(lk.env.LIVEKIT_API_KEY, lk.env.LIVEKIT_API_SECRET, {
      identity: `${speaker.identity}2`,
      metadata: speaker.metadata,
    });
    impostor.kind = "agent";
    impostor.addGrant({ room, roomJoin: true });
    const other = new (await import("@livekit/rtc-node")).Room();
    await other.connect(lk.url, await impostor.toJwt());
    // Until the last outcome has been said to its end, the same request is a duplicate.
    const askAgain = async () => {
      const interventions = await operator.open();
      if (interventions.length === 0) await caller.say("refund");
      return interventions;
    };
    await expect.poll(askAgain, { interval: 3000 }).toHaveLength(1);
    await page.card("Refund?");
    await hears("agent", 100, () => caller.send("drone"));
    await other.disconnect();

    // A replacement keeps silent too, and speaks once the browser has gone.
    await press("Take over");
    await page.says("The caller hears you");
    await agent.kill("SIGKILL");
    agent = await startAgent(language, room, desk, "replacement");
    await expect
      .poll(() => caller.room.remoteParticipants.get("replacement")?.attributes["handraise.call"])
      .toContain('"handraise:');
    await hearsOnlyThePerson(() => caller.send("drone"));
    caller.read.length = 0;
    await hears("agent", 30, () => page.close());
    await reads("has handed the call back to you.");

    // The person's leaving was no hang-up, and their presence hides none.
    const [{ id }] = await operator.open();
    await caller.say("refund");
    page = await desk.open({ person: "bob", screen });
    await press("Take over");
    await page.says("The caller hears you");
    if (language === "Python") {
      await page.getByLabel("Note for the agent").focus();
      await caller.room.disconnect();
      await page.says("The call is over.");
      expect(await operator.read(id)).toMatchObject({ status: "cancelled", reason: "The caller hung up." });
      expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe("Note for the agent");
    } else {
      await press("End call");
      await press("Hang up");
      await expect.poll(() => caller.room.isConnected).toBe(false);
      expect((await operator.read(id, 45)).decision).toBeNull();
    }
    await agent.kill("SIGKILL");
  });
});
