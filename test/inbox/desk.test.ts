import { describe, expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { PHONE } from "../stack/browser.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";
import { expectSoundLooks } from "./looks.ts";

const stack = await sharedStack();
const newDesk = await desks(stack);
const MARKUP = "<img src=x onerror=ran=1>";

const refund = (index, more = {}) => ({
  agentName: "Support agent",
  question: `Refund order A${1000 + index}?`,
  operation: { name: "refund_order", arguments: { orderId: `A${1000 + index}`, cents: 500 * (index + 1), ...more } },
});
const statusesOf = (desk, ids) => Promise.all(ids.map(async (id) => (await desk.agent.read(id)).status));
const isReady = (button) => button.and(button.page().locator("[aria-disabled=false]")).waitFor();

/** Reaches a control with Tab alone, and presses these keys there. */
async function byKeys(control, ...keys) {
  const { keyboard } = control.page();
  await control.waitFor();
  for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
    if (tabs > 60) throw new Error(`Tab does not reach ${control}`);
    await keyboard.press("Tab");
  }
  for (const key of keys) await keyboard.press(key);
}

describe.skipIf(noBrowser)("several at once", () => {
  test("only the rows that were selected, and are still as they were shown, are approved", async () => {
    const desk = await newDesk();
    await desk.ask("r0", refund(0));
    await desk.ask("r1", { ...refund(1, { to: `${MARKUP}\u202e` }), context: "The parcel arrived broken." });
    await desk.ask("r2", refund(2));
    await desk.ask("edited", { ...refund(3), quorum: 2 });
    await desk.ask("beaten", refund(4));
    await desk.ask("long", refund(5, { note: "word ".repeat(500) }));
    await desk.ask("other", { operation: { name: "drop_table" } });
    const page = await desk.open({ query: "id=r0" });
    await page.says("6 like this");
    await page.keys("s");
    await page.says("1 like these is left out");
    await page.keys("Space", "Tab", "Tab", "Tab", "Space");
    await isReady(page.button("Approve 4"));
    expect(await page.getByRole("columnheader").allInnerTexts()).toEqual([
      "Select all",
      "Question",
      "orderId",
      "cents",
      "to",
    ]);
    expect(await page.getByRole("cell", { name: "onerror" }).innerText()).toBe(`${MARKUP}⟨U+202E⟩`);

    const second = await desk.operator("second");
    await second.decide("edited", "approve", { patch: { cents: 999_999 } });
    await second.decide("beaten", "deny");
    await desk.ask("late", refund(6));
    await page.says("Refresh: 1 more");
    await page.says("Changed since");
    await expectSoundLooks(page, "several");
    await isReady(page.button("Approve 2"));
    const sent = page.waitForRequest(/v1\/decisions/);
    await page.keys("a", "Enter");
    await page.says("2 approved.");
    const digests = await Promise.all(["r0", "r1"].map(async (id) => (await desk.agent.read(id)).operation.digest));
    expect((await sent).postDataJSON().decisions.map(({ digest }) => digest)).toEqual(digests);
    expect(await statusesOf(desk, ["r0", "r1", "r2", "edited", "long", "other", "late"])).toEqual([
      ...["approved", "approved"],
      ...Array(5).fill("pending"),
    ]);

    await page.keys("r");
    await page.says("0 of 2 selected.");
    await page.keys("Space", "d", "Tab");
    await page.keyboard.type("Too late.");
    await page.keys("Shift+Tab", "Enter");
    await page.says("2 denied.");
    expect(await desk.result("late")).toMatchObject({ outcome: "denied", reason: "Too late." });
    await page.keys("Escape");
    await page.says("3 open");
  });

  test("nothing is approved until every selected row has been on the screen, a tall one too", async () => {
    const desk = await newDesk();
    const ids = Array.from({ length: 12 }, (_, index) => `r${index}`);
    for (const [index, id] of ids.entries())
      await desk.ask(id, refund(index, index === 5 ? { lines: "a\nb\n".repeat(30) } : {}));
    const page = await desk.open({ query: "id=r0", screen: PHONE });
    await page.button("12 like this").tap();
    await page.getByLabel("Select all").tap();
    const unseen = async () => Number(/(\d+) of those/.exec(await page.locator(".progress").innerText())?.[1] ?? 0);
    await expect.poll(unseen).toBeLessThan(12);
    const atTop = await unseen();
    await page.locator(".frame").evaluate((frame) => frame.scrollTo(0, frame.scrollHeight));
    await expect.poll(unseen).toBeLessThan(atTop);
    expect(await page.button("Approve 12").getAttribute("aria-disabled")).toBe("true");
    await page.keys("a", "Enter", "Control+Enter");
    expect(await page.locator(".frame").evaluate((frame) => frame.scrollWidth - frame.clientWidth)).toBe(0);
    expect(await statusesOf(desk, ids)).toEqual(ids.map(() => "pending"));

    await byKeys(page.button("Show the next unseen"));
    await expect.poll(() => page.keys("Enter").then(unseen), { interval: 600, timeout: 45_000 }).toBe(0);
    await page.keys("a", "Enter");
    await page.says("12 approved.");
  });
});

describe.skipIf(noBrowser)("without a shell", () => {
  const asAdmin = (desk, query = "") => desk.open({ person: "root", grant: { role: "admin" }, query });
  const link = (page, name) => page.getByRole("link", { name, exact: true });

  test("an administrator drafts a policy from the chart, tests it, and overwrites nobody", async () => {
    const desk = await newDesk();
    const ann = await desk.operator("ann");
    for (const [index, action] of ["approve", "approve", "approve", "deny"].entries()) {
      await desk.ask(`r${index}`, refund(index));
      await ann.decide(`r${index}`, action);
    }
    await desk.ask("odd", { operation: { name: MARKUP } });
    await desk.agent.cancel("odd");
    const page = await asAdmin(desk, "view=insights");
    await page.says("3 approved, 1 denied");
    await page.says("75% approved");
    await page.getByRole("heading", { name: MARKUP }).waitFor();
    await expectSoundLooks(page, "insights");

    await byKeys(link(page, "Draft a policy for refund_order"), "Enter");
    const file = page.getByLabel("Edit the policies");
    const asking = await file.inputValue();
    expect(asking).toContain('This only asks, because "orderId" differed every time.');
    const draft = asking.replace("then: ask", "then: approve");
    await file.fill(draft);
    expect(draft).toContain("arguments.cents <= 1500");
    await page.keyboard.type("    quorom: 2");
    await byKeys(page.button("Check and test"), "Enter");
    await page.says("line 9, policies[0].quorom: is not a known key.");
    await page.keys("Backspace");
    expect(await file.inputValue()).toBe(draft);

    const push = "  - { name: push, operation: Bash, commands: [git push], then: approve }";
    await file.fill(draft.replace("1500", "2000") + push);
    await byKeys(page.button("Check and test"), "Enter");
    await page.says("r3: denied by ann");
    await page.says("whatever options or files follow");
    await page.says('push: "git push"');
    await page.says('usual-refund-order: "orderId"');
    const added = page.locator(".diff ins").first();
    expect(await added.evaluate((value) => getComputedStyle(value, "::before").content)).toBe('"proposed"');
    await page.button("Put in force anyway").waitFor();
    await expectSoundLooks(page, "policy-editor");
    await file.fill(draft);
    expect(await page.getByRole("button", { name: "Put in force" }).count()).toBe(0);
    await byKeys(page.button("Check and test"), "Enter");
    await page.says("3 of 5 questions would not have been asked");

    const other = await desk.operator("other", { role: "admin" });
    await other.put("/v1/policies", { policies: [{ name: "theirs", operation: "drop", then: "deny" }] });
    await byKeys(page.button("Put in force"), "Enter");
    await page.says("Somebody else has changed the policies");
    expect((await other.get("/v1/policies")).body.policies).toMatchObject([{ name: "theirs" }]);
    await byKeys(page.button("Go on with my text"), "Enter");
    await byKeys(page.button("Check and test"), "Enter");
    await page.says("Removes theirs");
    expect((await desk.ask("before", refund(0))).status).toBe("pending");
    await byKeys(page.button("Put in force"), "Enter");
    await page.says("Version 2 is in force.");
    expect((await desk.ask("after", refund(1))).decision.by).toMatchObject({
      id: "policy:usual-refund-order",
      author: "root",
    });
  });

  test("an operator sees budgets and ends a standing approval, and can change no policy", async () => {
    const desk = await newDesk();
    const budget = { per: "1d", count: 5, sum: "arguments.cents", max: 5000 };
    const small = {
      name: "small",
      operation: "refund_order",
      when: "arguments.cents <= 1000",
      then: "approve",
      budget,
    };
    await (await desk.operator("root", { role: "admin" })).put("/v1/policies", { policies: [small] });
    await desk.ask("spent", refund(1));
    const test = { sessionId: MARKUP, operation: { name: "Bash", arguments: { command: "npm test" } } };
    await desk.ask("given", test);
    await (await desk.operator("ann")).decide("given", "approve", { standing: { scope: "session", count: 3 } });
    expect((await desk.ask("covered", test)).status).toBe("approved");

    const page = await desk.open({ query: "view=policies" });
    for (const text of ["4 of 5 approvals left", "4,000 of 5,000 left", "2 of 3 approvals left", MARKUP])
      await page.says(text);
    expect(await page.button("Edit").count()).toBe(0);
    await expectSoundLooks(page, "policies");
    await byKeys(page.button("End ann allows agent"), "Enter", "Enter");
    await page.says("None is in force.");
    expect((await desk.ask("asked", test)).status).toBe("pending");
  });

  test("an administrator makes a token that works, revokes it, and both are recorded", async () => {
    const desk = await newDesk();
    const page = await asAdmin(desk);
    expect(await link(page, /Queue/).count()).toBe(0);
    await byKeys(link(page, "Tokens"), "Enter");
    await byKeys(page.getByLabel("Name"), ..."bob", "Tab", "ArrowDown", "Tab", "Tab", ..."finance");
    await expectSoundLooks(page, "tokens");
    await page.keys("Enter");
    const bob = api(stack.url, await page.locator(".snippet pre").first().innerText());
    await desk.ask("big", { approvers: ["group:finance"] });
    expect((await bob.decide("big", "approve")).body.intervention.decision.by.id).toBe("bob");

    await byKeys(page.button("Revoke bob"), "Enter", "Enter");
    await page.says(/^Revoked$/);
    await expect.poll(async () => (await bob.get("/v1/namespaces")).status).toBe(401);
    await byKeys(link(page, "Changes"), "Enter");
    await page.says("root revoked the token bob");
    await page.says("root made the token bob");
    await expectSoundLooks(page, "changes");
  });
});

describe.skipIf(noBrowser)("a first minute", () => {
  test("the empty inbox shows how to connect, and its HTTP recipe works as shown", async () => {
    const desk = await newDesk();
    const page = await desk.open();
    await page.says("handraise demo");
    await byKeys(page.button("TypeScript"), "Enter");
    await expectSoundLooks(page, "first-minute");
    await byKeys(page.button("HTTP"), "Enter");
    await page.says("curl");
    const [recipe, settings] = await page.locator(".snippet pre").allInnerTexts();
    const script = stack.spawn("sh", ["-c", `${settings.replace("AN_AGENTS_TOKEN", desk.agent.token)}\n${recipe}`]);
    await page.card("Deploy?");
    await isReady(page.button("Approve"));
    await page.keys("a", "Enter");
    expect((await script.result()).stdout).toContain('"outcome":"approved"');
    await page.says("All clear");
    expect(await page.button("Connect an agent").getAttribute("aria-expanded")).toBe("false");
  });
});
