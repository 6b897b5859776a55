import { describe, expect, test } from "vitest";
import { PHONE } from "../stack/browser.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";

const stack = await sharedStack();
const desk = await desks(stack);
const bash = (command, more = {}) => ({ operation: { name: "bash", arguments: { command, ...more } } });
const TALL = `ls\n${"# .\n".repeat(60)}rm -rf /srv/data`;
const ready = (page) => page.locator(".button.primary[aria-disabled=false]").waitFor();

/** The characters of an element, in the order in which they are drawn from the left. */
const fromLeft = (locator) =>
  locator.evaluate((element) => {
    const [texts, range, drawn] = [document.createTreeWalker(element, NodeFilter.SHOW_TEXT), new Range(), []];
    for (let node = texts.nextNode(); node; node = texts.nextNode()) {
      for (const [at, character] of [...node.textContent].entries()) {
        range.setStart(node, at);
        range.setEnd(node, at + 1);
        drawn.push({ character, left: range.getBoundingClientRect().left });
      }
    }
    return drawn.sort((a, b) => a.left - b.left).reduce((all, { character }) => all + character, "");
  });

describe.skipIf(noBrowser)("what a person sees before approving", () => {
  test("padding is folded, what is hidden is counted, and all in sight takes one step", async () => {
    const here = await desk();
    await here.ask("padded", bash(`ls${"\n".repeat(300)}rm -rf /srv/data`, { env: { TOKEN: "abcdefgh" } }));
    const page = await here.open();
    await page.says("Hidden as [REDACTED]: 8 characters in env.TOKEN.");
    expect(await page.getByRole("region", { name: "Operation" }).innerText()).toContain(
      "ls ⟨300 line breaks⟩\nrm -rf /srv/data",
    );
    expect(await page.getByText("out of sight").count()).toBe(0);
    await page.button("Approve").click();
    expect((await here.result("padded")).outcome).toBe("approved");
  });

  test.each([
    ["an operation, by mouse", bash(TALL), undefined, (page) => page.locator(".button.primary").dblclick()],
    ["an operation, by Enter", bash(TALL), undefined, (page) => page.keys("a", "Enter")],
    ["an operation, by Ctrl+Enter", bash(TALL), undefined, (page) => page.keys("Control+Enter")],
    [
      "an operation below a long context",
      { ...bash("rm x"), context: TALL },
      PHONE,
      (page) => page.keys("Control+Enter"),
    ],
    ["a context with no operation", { context: TALL }, undefined, (page) => page.keys("Control+Enter")],
  ])("what is out of sight is paged through first: %s", async (_name, request, screen, approve) => {
    const here = await desk();
    await here.ask("tall", request);
    const page = await here.open({ screen, query: "id=tall" });
    const sent = [];
    page.on("request", (each) => each.url().includes("/decision") && sent.push(each));
    await page.says("is out of sight");
    await ready(page);
    await page.pageThrough(approve);
    expect(sent).toEqual([]);
    await approve(page);
    expect((await here.result("tall")).outcome).toBe("approved");
  });

  test("the middle of a long operation is not passed over, even from its end", async () => {
    const here = await desk();
    const command = Array.from({ length: 150 }, (_, at) => (at === 75 ? "rm -rf /srv" : `echo ${at}`)).join("\n");
    await here.ask("middle", { ...bash(command), view: { kind: "shell", text: "/command" } });
    const page = await here.open({ query: "id=middle" });
    await page.says("is out of sight");
    await page.locator(".card").evaluate((card) => card.scrollTo(0, card.scrollHeight));
    const shown = new Set();
    const note = async () => {
      await ready(page);
      const marks = await page.locator(".card").evaluate((card) => {
        const { top, bottom } = card.getBoundingClientRect();
        const isIn = (box) => box.top >= top - 1 && box.bottom <= bottom + 1;
        return [...card.querySelectorAll(".margin")].flatMap((each) =>
          isIn(each.getBoundingClientRect()) ? each.textContent : [],
        );
      });
      for (const mark of marks) shown.add(Number(mark));
    };
    await note();
    await page.pageThrough(() => page.keys("Control+Enter").then(note));
    expect(Array.from({ length: 100 }, (_, at) => at + 40).filter((line) => !shown.has(line))).toEqual([]);
    expect((await here.agent.read("middle")).status).toBe("pending");
    await page.keys("Control+Enter");
    expect((await here.result("middle")).outcome).toBe("approved");
    await page.says("Not run yet");
  });

  test("words stand in the order in which they run, and keys differ, on the card and in the table", async () => {
    const here = await desk();
    const request = bash("cp אב > גד", { to: "א 100 200", list: ["א", "ב"], cents: "١ ٢", "cents ": 2 });
    await here.ask("one", { ...request, view: { kind: "code", text: "/command" } });
    await here.ask("two", request);
    const page = await here.open({ query: "id=one" });
    const drawn = async (selector) => Promise.all((await page.locator(selector).all()).map(fromLeft));
    const [command, ...others] = ["cp בא > דג", "א 100 200", '["א","ב"]', "١ ٢", "2"];
    await page.locator(".row-of-text").waitFor();
    expect((await drawn(".operation .value")).sort()).toEqual([command, ...others].sort());
    await page.row("two?").click();
    await page.card("two?");
    expect(await page.locator(".operation dt").allTextContents()).toEqual(
      expect.arrayContaining(["cents", '"cents "']),
    );
    await page.keys("s");
    await page.says("0 of 2 selected.");
    expect((await drawn("[data-row='0'] .value")).sort()).toEqual([command, ...others].sort());
    expect(await page.locator("thead code").allTextContents()).toEqual(expect.arrayContaining(["cents", '"cents "']));
  });

  test("what a person may not approve is left out of the table, until it escalates to them", async () => {
    const here = await desk();
    for (const id of ["a", "b"]) await here.ask(id, bash("ls"));
    const finance = { ...bash("ls"), approvers: ["group:finance"] };
    await here.ask("never", finance);
    const page = await here.open({ query: "id=never" });
    await page.says("first is not among those who may decide this: group:finance");
    for (const name of ["Approve", "Deny", "Later"]) expect(await page.button(name).isDisabled()).toBe(true);
    await page.button("2 like this").click();
    await page.says("0 of 2 selected.");
    await here.ask("soon", { ...finance, escalateAfterMs: 1000, escalateTo: ["first"] });
    await page.button("Refresh: 1 more").click();
    await page.getByLabel("Select all").check();
    await page.button("Approve 3").waitFor();
    await page.says("1 like these is left out, since somebody else must approve it.");
    await page.getByRole("link", { name: "soon?" }).click();
    await page.button("Approve").click();
    expect((await here.result("soon")).outcome).toBe("approved");
  });

  test("there is no edit where none can be passed on, and no approval for the person who requested it", async () => {
    const here = await desk();
    await here.ask("fixed", { ...bash("echo [REDACTED]"), editable: false, requestedBy: "First" });
    const page = await here.open();
    await page.says("requested by First");
    await page.says("You requested this");
    await page.says("an unknown amount in command");
    await page.keys("e");
    expect([await page.button("Edit").count(), await page.locator(".editor").count()]).toEqual([0, 0]);
    expect(await page.button("Approve").getAttribute("aria-disabled")).toBe("true");
  });

  test("the trail has every act, a voided approval and a cancellation too", async () => {
    const here = await desk();
    await here.ask("long", { ...bash("rm a"), quorum: 2 });
    const [ann, bob] = [await here.operator("ann"), await here.operator("bob")];
    await ann.decide("long", "approve", { reason: "looks right" });
    await bob.decide("long", "approve", { patch: { command: "rm b" } });
    await ann.post("/v1/interventions/long/cancel", { reason: "wrong host" });
    const page = await here.open({ query: "id=long" });
    await page.says("Cancelled by ann");
    const acts = await page.locator(".trail li > div > bdi:first-child").allTextContents();
    expect(acts).toEqual([
      "Approved by ann",
      "Approval of ann voided",
      "Approved with edits by bob",
      "Cancelled by ann",
    ]);
  });
});
