import { describe, expect, test } from "vitest";
import { PHONE } from "../stack/browser.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";

const stack = await sharedStack();
const desk = await desks(stack);
const refund = { name: "refund", arguments: { order: "A1", cents: 4900, apiKey: "hidden-value", to: { bank: "X" } } };

async function oneOfEach({ ask }) {
  await ask("confirm", { operation: refund });
  await ask("choice", { kind: "choice", choices: ["red", { value: false, label: "Neither" }] });
  await ask("text", { kind: "text_input" });
  await ask("inform", { kind: "inform" });
  await ask("deny");
  await ask("later");
}

async function expectEachDecided({ result, agent }) {
  const by = { decidedBy: { id: "first" } };
  expect(await result("confirm")).toMatchObject({ ...by, outcome: "approved", operation: { patch: null } });
  expect(await result("choice")).toMatchObject({ ...by, outcome: "approved", answer: false });
  expect(await result("text")).toMatchObject({ ...by, outcome: "approved", answer: "add a deal" });
  expect(await result("inform")).toMatchObject({ ...by, outcome: "approved", answer: null });
  expect(await result("deny")).toMatchObject({ ...by, outcome: "denied", reason: "a bad deal" });
  await expect.poll(async () => (await agent.read("later")).status).toBe("deferred");
  const { deferredUntil, updatedAt } = await agent.read("later");
  expect(Math.round((Date.parse(deferredUntil) - Date.parse(updatedAt)) / 300_000)).toBe(3);
}

describe.skipIf(noBrowser)("deciding", () => {
  test("each kind is decided by mouse, with the digest that was shown", async () => {
    const here = await desk();
    await oneOfEach(here);
    const page = await here.open();
    const sent = page.waitForRequest(/decision/);
    await page.button("Approve").click();
    expect((await sent).postDataJSON().digest).toBe((await here.agent.read("confirm")).operation.digest);

    await page.getByRole("radio", { name: "Neither" }).click();
    await page.button("Send choice").click();
    await page.getByLabel("Your answer").fill("add a deal");
    await page.button("Send answer").click();
    await page.button("Acknowledge").click();
    await page.card("deny?");
    await page.button("Deny").click();
    await page.getByLabel("Reason").fill("a bad deal");
    await page.button("Deny").click();
    await page.card("later?");
    await page.button("Later").click();
    await page.button("In 15 minutes").click();
    await page.says("All clear");
    await expectEachDecided(here);
  });

  test("each kind is decided by keyboard, and letters typed in a field are only letters", async () => {
    const here = await desk();
    await oneOfEach(here);
    const page = await here.open();
    const ready = () => page.locator(".button:is(.primary, .danger)[aria-disabled=false]").waitFor();

    await page.card("confirm?");
    await page.keys("a", "Enter");
    await page.card("choice?");
    await page.keys("2");
    await ready();
    await page.keys("Enter");
    await page.card("text?");
    await page.keys("a");
    await page.keyboard.type("add a deal");
    await ready();
    await page.keys("Control+Enter");
    await page.card("inform?");
    await ready();
    await page.keys("Control+Enter");
    await page.card("deny?");
    await page.keys("d");
    await page.keyboard.type("a bad deal");
    await ready();
    await page.keys("Enter");
    await page.card("later?");
    await ready();
    await page.keys("l", "Tab", "Enter");
    await expectEachDecided(here);
  });

  test("on a phone a card replaces the list, and Back returns to it", async () => {
    const here = await desk();
    await here.ask("one");
    await here.ask("two");
    const page = await here.open({ screen: PHONE });
    await page.row("two?").tap();
    await page.button("Approve").tap();
    await page.card("one?");
    await page.goBack();
    await expect.poll(page.rows).toEqual(["one?"]);
    expect((await here.result("two")).outcome).toBe("approved");
  });

  test("a doubled click or key does not decide the next card, and a link decides nothing", async () => {
    const here = await desk();
    for (const id of ["one", "two", "three"]) await here.ask(id);
    const page = await here.open({ query: "id=one&action=approve", before: (page) => page.clock.install() });
    expect((await here.agent.read("one")).status).toBe("pending");
    await page.clock.pauseAt(Date.now() + 10_000);
    const sent = [];
    page.on("request", (request) => request.method() === "POST" && sent.push(request.url()));

    await page.button("Approve").click();
    await page.card("two?");
    await page.keys("Control+Enter");
    await page.clock.resume();
    await page.locator(".primary[aria-disabled=false]").waitFor();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });

    await page.row("three?").click();
    await page.button("Approve").click();
    await here.result("three");
    expect(sent.map((url) => /interventions\/(\w+)/.exec(url)[1])).toEqual(["one", "three"]);
  });

  test("arguments are edited with a diff, and only the change is sent", async () => {
    const here = await desk();
    await here.ask("edit", { operation: refund });
    const page = await here.open();
    await page.button("Edit").click();
    await page.getByLabel("cents").fill("12,50");
    await page.says("cents must be a number");
    expect(await page.button("Approve").isDisabled()).toBe(true);

    await page.getByLabel("cents").fill("1250");
    await page.button("Edit as JSON").click();
    const json = page.getByLabel("Arguments as JSON");
    await json.fill((await json.inputValue()).replace('"bank": "X"', '"card": "Y"'));
    expect(await page.locator("del").allTextContents()).toEqual(["4900", "X"]);
    expect(await page.locator("ins").allTextContents()).toEqual(["1250", "Y"]);
    await page.button("Add a note").click();
    await page.getByLabel("Note").fill("part");
    await page.keys("Enter");
    await page.getByRole("link", { name: "History" }).press("Control+Enter");
    await page.getByLabel("Note").fill("part of it");
    await page.button("Approve with changes").click();

    const { operation, reason } = await here.result("edit");
    expect([operation.patch, reason]).toEqual([{ cents: 1250, to: { bank: null, card: "Y" } }, "part of it"]);
  });

  test("an answer that breaks the constraints is refused in words, and stays in its field", async () => {
    const here = await desk();
    await here.ask("code", { kind: "text_input", constraints: { maxLength: 3 } });
    const page = await here.open();
    await page.getByLabel("Your answer").fill("too long");
    await page.button("Send answer").click();
    await page.says("must NOT have more than 3 characters");
    expect(await page.getByLabel("Your answer").inputValue()).toBe("too long");
  });

  test("of two browsers that race, one wins and the other is told who did", async () => {
    const here = await desk();
    await here.ask("race");
    const [first, second] = await Promise.all([here.open(), here.open({ person: "second" })]);
    // Each request is held until the other has been sent too.
    const held = [];
    for (const page of [first, second]) {
      await page.route(/decision/, (route) => held.push(route) === 2 && held.map((each) => each.continue()));
    }
    await second.button("Deny").click();
    await Promise.all([first.button("Approve").click(), second.button("Deny").click()]);

    const { outcome, decidedBy } = await here.result("race");
    const [winner, loser] = outcome === "approved" ? [first, second] : [second, first];
    await loser.says(new RegExp(`Somebody else decided first. ${outcome} by ${decidedBy.id}`, "i"));
    await loser.says("Your decision was not applied.");
    await winner.says("Delivery is pending");
    await here.agent.ack("race");
    await loser.says("The agent has it.");
    expect(decidedBy.id).toBe(outcome === "approved" ? "first" : "second");
  });

  test("it says when the run has ended, and counts down to a deadline", async () => {
    const here = await desk();
    await here.ask("job", { taskId: "job", ttlMs: 590_000 });
    const page = await here.open();
    const left = () => page.getByRole("article").getByText(/left$/).textContent();
    const before = await left();
    expect(before).toMatch(/^\dm \d+s left$/);
    await expect.poll(left).not.toBe(before);

    await here.agent.put("/v1/tasks/job", { status: "failed" });
    await page.says("The run has ended");
    expect(await page.button("Approve").count()).toBe(0);
  });

  test("a second approver must take in the first one's edit, and then joins it", async () => {
    const here = await desk();
    await here.ask("pay", { operation: refund, quorum: 2, approvers: ["group:finance"] });
    const grant = { groups: ["finance"] };
    const [first, second] = await Promise.all([here.open({ grant }), here.open({ person: "second", grant })]);
    await second.says("0 of 2 from the group finance");

    await first.button("Edit").click();
    await first.getByLabel("cents").fill("100");
    await first.button("Approve with changes").click();
    await first.says("Waiting for 1 more.");
    await first.row("pay?").click();
    expect(await first.button("You have approved").isDisabled()).toBe(true);

    await second.says("somebody approved changed arguments");
    expect(await second.button("Approve with changes").isDisabled()).toBe(true);
    await second.button("I have read it").click();
    await second.button("Edit").click();
    await second.getByLabel("cents").fill("200");
    await second.says("Your change voids the approvals given so far.");
    await second.button("Discard").click();
    await second.button("Approve with changes").click();

    const approvedBy = [{ id: "first" }, { id: "second" }];
    expect(await here.result("pay")).toMatchObject({ approvedBy, operation: { patch: { cents: 100 } } });
  });

  test("somebody with no say is told who has one", async () => {
    const here = await desk();
    await here.ask("pay", { approvers: ["treasurer"] });
    const page = await here.open();
    await page.says("first is not among those who may decide this: treasurer");
    for (const name of ["Approve", "Deny", "Later"]) expect(await page.button(name).isDisabled()).toBe(true);
  });
});
