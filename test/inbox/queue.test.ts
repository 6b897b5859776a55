import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { each } from "../bench/measure.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../stack/livekit.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";
import { startCall } from "./scene.ts";

const stack = await sharedStack();
const desk = await desks(stack);
const noLiveKit = missing(await findLiveKit(), HOW_TO_GET_LIVEKIT);

describe.skipIf(noBrowser)("the queue", () => {
  test("is ordered by priority and age, counted in the title, filtered and searched", async () => {
    const here = await desk();
    await here.ask("old");
    await here.ask("low", { priority: "low", kind: "inform" });
    await here.ask("put off", { priority: "urgent" });
    await (await here.operator("other")).decide("put off", "later");
    const page = await here.open();
    await here.ask("new", { agentId: "billing", operation: { name: "pay", arguments: { to: "Café Zoë" } } });
    await here.ask("high", { priority: "high" });
    await expect.poll(page.rows).toEqual(["high?", "old?", "new?", "low?", "put off?"]);
    await expect.poll(() => page.title()).toBe("(4) handraise");

    for (const [label, value, found] of [
      ["Priority", "high", "high?"],
      ["Kind", "inform", "low?"],
      ["Agent", "billing", "new?"],
    ]) {
      await page.getByLabel(label, { exact: true }).selectOption(value);
      await expect.poll(page.rows).toEqual([found]);
      await page.getByLabel(label, { exact: true }).selectOption("");
    }
    await page.getByRole("article").click();
    await page.keys("/");
    await page.keyboard.type("zoe CAFE");
    await page.keys("Enter");
    await page.card("new?");
    expect(await page.rows()).toEqual(["new?"]);
  });

  test.each([
    ["pointer", (page) => page.row("b?").hover()],
    ["focus", (page) => page.keys("j")],
  ])("nothing moves under the %s when questions arrive or end", async (_name, hold) => {
    const here = await desk();
    for (const id of ["a", "b", "c"]) await here.ask(id);
    const page = await here.open();
    await page.card("a?");
    await hold(page);
    const seen = async () => [await page.row("b?").boundingBox(), await page.locator("#question").textContent()];
    const before = await seen();

    await here.ask("urgent", { priority: "urgent" });
    await page.says("1 more urgent");
    expect(await seen()).toEqual(before);
    await here.agent.cancel("a");
    await page.row(/a\?.*Cancelled/).waitFor();
    expect(await seen()).toEqual(before);
    expect(await page.rows()).toEqual(["a?", "b?", "c?", "urgent?"]);

    await page.keys("r");
    await expect.poll(page.rows).toEqual(["urgent?", "b?", "c?"]);
  });

  test("a long list draws only what is in view, and stays put while it is scrolled", async () => {
    const here = await desk();
    await each(40, 8, (index) => here.ask(`q${index}`));
    await here.ask("last", { priority: "low" });
    const page = await here.open();
    await page.keys("j", "End");
    await page.card("last?");
    await page.getByRole("article").click();
    const before = await page.row("last?").boundingBox();
    expect((await page.rows()).length).toBeLessThan(20);

    await here.ask("urgent", { priority: "urgent" });
    await page.button("1 more urgent").waitFor();
    expect(await page.row("last?").boundingBox()).toEqual(before);
    await page.button("1 more urgent").click();
    await expect.poll(async () => (await page.rows())[0]).toBe("urgent?");
  });

  test("of the hidden tabs only one holds a stream, and another takes over when it closes", async () => {
    const here = await desk();
    const first = await here.open();
    const second = await first.context().newPage();
    await second.goto(stack.url);
    await second.getByText("Live", { exact: true }).waitFor();
    const released = second.waitForEvent("requestfailed", (request) => request.url().includes("v1/events"));
    for (const tab of [first, second]) {
      await tab.evaluate(`Object.defineProperty(document, "hidden", { value: true });
        document.dispatchEvent(new Event("visibilitychange"))`);
    }
    await released;
    await here.ask("unseen");
    await expect.poll(() => first.title()).toBe("(1) handraise");
    expect(await second.title()).toBe("handraise");
    await first.close();
    await expect.poll(() => second.title()).toBe("(1) handraise");
  });

  test("an arrival is announced while the person is elsewhere", async () => {
    const here = await desk();
    await here.ask("already there");
    const page = await here.open({
      before: async (page) => {
        await page.context().grantPermissions(["notifications"]);
        await page.addInitScript(`
          document.hasFocus = () => false;
          window.shown = [];
          window.Notification = new Proxy(Notification, {
            construct: (Real, given) => shown[shown.push(new Real(...given)) - 1],
          });`);
      },
    });
    await page.button("Account: first").click();
    await page.button("Notifications").click();
    await page.getByLabel("This device").selectOption("open");
    await expect.poll(() => page.evaluate("localStorage['handraise.notifications']")).toBe("on");
    const saved = page.waitForResponse((response) => response.request().method() === "PUT");
    await page.getByLabel("Notify me of").selectOption("medium");
    await saved;
    await page.keys("Escape");
    await here.ask("for another", { approvers: ["second"] });
    await here.ask("trifle", { priority: "low" });
    await here.ask("fresh");
    await expect.poll(() => page.evaluate("shown.map((each) => each.body)")).toEqual(["fresh?"]);
    await page.evaluate("shown[0].dispatchEvent(new Event('click'))");
    await page.card("fresh?");
  });

  test("a card shows what the agent did before, and its task as a waterfall", async () => {
    const here = await desk();
    const report = (event) => here.agent.post(`/internal/v1/events/${here.namespace}/task/job`, event);
    await report({ type: "ToolCallStarted", toolName: "look_up", toolCallID: "1" });
    const content = { durationMs: 1500 };
    await report({ type: "ToolCallCompleted", toolName: "look_up", toolCallID: "1", summary: "found it", content });
    await here.ask("go", { taskId: "job" });
    await report({ type: "ToolCallFailed", toolName: "afterwards", toolCallID: "2" });
    const page = await here.open();
    await expect.poll(() => page.locator(".steps p").allTextContents()).toEqual(["look_up found it"]);

    await page.keys("t");
    await expect
      .poll(() => page.getByRole("list", { name: "Trace" }).getByRole("listitem").allTextContents())
      .toEqual(["look_up1.5s", expect.stringMatching(/^Waiting for a person.* so far$/), "afterwards0ms, failed"]);
  });

  test("history says who, when and why, keeps up, and is exported", async () => {
    const here = await desk();
    const other = await here.operator("other");
    for (const id of ["earlier", "later"]) await here.ask(id);
    await other.decide("earlier", "deny", { reason: "too costly" });
    const page = await here.open({ query: "view=history" });
    await page.row(/earlier\?.*Denied.*by other · too costly/).waitFor();
    await other.decide("later", "approve");
    await expect.poll(page.rows).toEqual(["later?", "earlier?"]);

    await page.getByLabel("Outcome").selectOption("denied");
    await expect.poll(page.rows).toEqual(["earlier?"]);
    const download = page.waitForEvent("download");
    await page.getByRole("link", { name: "Export as JSON lines" }).click();
    expect(JSON.parse(readFileSync(await (await download).path(), "utf8"))).toEqual(await other.read("earlier"));
  });

  test("history searches beyond what it shows, and loads older ones when asked", async () => {
    const here = await desk();
    const end = (id) => here.ask(id).then(() => here.agent.cancel(id));
    await end("oldest");
    await each(200, 32, (index) => end(`q${index}`));
    const page = await here.open({ query: "view=history" });
    await page.says("Showing the latest 200");
    await page.getByLabel("Search").fill("oldest");
    await expect.poll(page.rows).toEqual(["oldest?"]);
    await page.says("1 found");
    await page.getByLabel("Search").fill("");
    await page.button("Load older ones").click();
    await page.says("Showing 201");
  });

  test("an operator who is tied to no namespace switches between them", async () => {
    const here = await desk();
    await here.ask("elsewhere");
    const page = await here.open({ grant: { namespace: undefined } });
    await page.says("All clear");
    await page.button("Namespace: default").click();
    await page.getByRole("link", { name: `${here.namespace} 1 open` }).click();
    await page.card("elsewhere?");
    await page.button("Approve").click();
    expect((await here.result("elsewhere")).outcome).toBe("approved");

    const { body } = await (await here.operator("tied")).get("/v1/namespaces");
    expect(body.namespaces).toEqual([{ name: here.namespace, open: 0 }]);
  });

  test("through a gateway restart it says that it is offline, keeps a draft, and catches up", async () => {
    const here = await desk();
    await here.ask("kept", { kind: "text_input" });
    await here.ask("settled");
    const page = await here.open();
    await page.getByLabel("Your answer").fill("half written");
    const [gateway, other] = [stack.all("gateway")[0], await stack.serve("gateway")];
    const viaOther = (client, path, body) =>
      fetch(other.url + path, {
        method: "POST",
        headers: { authorization: `Bearer ${client.token}` },
        body: JSON.stringify(body),
      });

    await gateway.kill();
    await page.says("You are offline.");
    expect(await page.button("Send answer").isDisabled()).toBe(true);
    await viaOther(here.agent, "/v1/interventions", { id: "meanwhile", question: "meanwhile?" });
    await viaOther(here.agent, "/v1/interventions/settled/cancel", {});
    await gateway.start();

    await expect.poll(page.rows).toEqual(["kept?", "meanwhile?"]);
    await page.button("Send answer").click();
    expect((await here.result("kept")).answer).toBe("half written");
  });

  test("it does not claim to be live while the gateway has lost NATS", async () => {
    const here = await desk();
    const page = await here.open();
    const [nats] = stack.nodes;
    await nats.process.kill();
    await page.says("What you see may be out of date.");
    await nats.start();
    await page.says(/^Live$/);
    await expect.poll(() => stack.bus.connection.connected).toBe(true);
  });

  test("a decision made while the intervention service is down is called stored, not approved", async () => {
    const here = await desk();
    await here.ask("queued");
    const page = await here.open();
    const [service] = stack.all("intervention");
    await service.kill();
    await page.button("Approve").click();
    await page.says("Your decision is stored");
    await service.start();
    await page.says("Approved by first");
  });

  test.skipIf(noLiveKit)("a caller who is on the line comes first, until the call ends", async () => {
    const here = await desk();
    const { livekit, resume } = await startCall(stack);
    await here.ask("urgent", { priority: "urgent" });
    await here.ask("call", { priority: "low", resume });
    const page = await here.open();
    await page.row(/call\?.*Caller on the line/).click();
    expect(await page.rows()).toEqual(["call?", "urgent?"]);
    await livekit.rooms.deleteRoom(resume.room);
    await page.says("The run has ended");
  });
});
