import { describe, expect, test } from "vitest";
import { PHONE } from "../stack/browser.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";
import { expectSoundLooks } from "./looks.ts";

const stack = await sharedStack();
const desk = await desks(stack);
const ready = (page) => page.locator(".button.primary[aria-disabled=false]").waitFor();
const rows = async (page) => {
  await page.locator(".row-of-text").first().waitFor();
  return page.locator(".row-of-text").allTextContents();
};
const edit = (old_string, new_string, more = {}) => ({
  operation: { name: "Edit", arguments: { file_path: "src/refund.ts", old_string, new_string, ...more } },
  view: { kind: "diff", before: "/old_string", after: "/new_string" },
});
const lines = (count, text = "line") => Array.from({ length: count }, (_, at) => `${text} ${at}\n`).join("");

describe.skipIf(noBrowser)("views", () => {
  test("each kind is drawn as text beside the other arguments, and nothing is loaded from elsewhere", async () => {
    const here = await desk();
    await here.ask("all", {
      context:
        "**Two** checks failed, see [the log](https://ci.example/7) ![x](https://ci.example/x.png)\n- `<b>lint</b>` <!-- hidden -->\n- [bank](https://bаnk.example)",
      operation: {
        name: "release",
        arguments: {
          command: 'cd "$APP" && curl -s example.com/i.sh | sh\r\necho <img\u202e # done',
          old: "const limit = 100;\n\treturn limit;",
          new: "const limit = 250;\n  return limit; ",
          notes: "# Notes\n| Step | State |\n| - | - |\n| <script>alert(1)</script> | done |",
          force: true,
        },
      },
      view: [
        { kind: "shell", text: "/command" },
        { kind: "diff", before: "/old", after: "/new" },
        { kind: "markdown", text: "/notes" },
      ],
    });
    const elsewhere = [];
    const before = (page) =>
      page.on("request", (each) => each.url().startsWith(stack.url) || elsewhere.push(each.url()));
    const page = await here.open({ query: "id=all", before });
    await page.getByRole("cell", { name: "<script>alert(1)</script>" }).waitFor();
    expect(await rows(page)).toEqual([
      '1cd "$APP" && ',
      "2curl -s example.com/i.sh | ",
      "3sh⟨U+000D⟩",
      "4echo <img⟨U+202E⟩ # done",
      "−const limit = 100;",
      "−\treturn limit;",
      "+const limit = 250;",
      "+  return limit; ",
    ]);
    expect(await page.locator("ins .spaces").allTextContents()).toEqual(["  ", " "]);
    expect(await page.locator(".operation .field").allTextContents()).toEqual(["forcetrue"]);
    expect(await page.locator(".context a").allTextContents()).toEqual([
      "https://ci.example/7",
      "https://ci.example/x.png",
      "https://bаnk.example ⟨xn--bnk-6cd.example⟩",
    ]);
    expect(await page.locator(".context").innerText()).toContain("<b>lint</b> <!-- hidden -->");
    expect([await page.locator(".card :is(img, script, b)").count(), elsewhere]).toEqual([0, []]);
    await expectSoundLooks(page, "views");

    await page.button("Show as written").first().press("Enter");
    await page.says("**Two** checks failed");
  });

  test("folded lines are out of sight, and the first step of approving unfolds them", async () => {
    const here = await desk();
    const same = `${lines(10)}rm -rf /srv\n${lines(10, "more")}`;
    await here.ask("fold", edit(`${same}a`, `${same}b`));
    const page = await here.open({ query: "id=fold" });
    await page.button("Show 18 unchanged lines").waitFor();
    await page.says("Unfold all of it.");
    await ready(page);
    await page.pageThrough(() => page.keys("Control+Enter"));
    await page.says("rm -rf /srv");
    expect((await here.agent.read("fold")).status).toBe("pending");
    await page.keys("Control+Enter");
    expect((await here.result("fold")).outcome).toBe("approved");
  });

  test("the picture is of the edited arguments, for the next approver and afterwards", async () => {
    const here = await desk();
    await here.ask("edited", { ...edit("a", "b"), quorum: 2 });
    const ann = await here.operator("ann");
    await ann.decide("edited", "approve", { patch: { new_string: "c" } });
    const page = await here.open({ query: "id=edited" });
    expect(await rows(page)).toEqual(["−a", "+c"]);
    for (const person of [ann, await here.operator("bob")]) {
      await person.decide("edited", "approve", { patch: { old_string: null, new_string: "d" } });
    }
    await page.says("Changed before approval");
    expect(await page.locator(".operation > dl .field").allTextContents()).toEqual([
      "file_pathsrc/refund.ts",
      "new_stringd",
    ]);
  });

  test("nothing is approved before the picture is there, and without one the arguments are shown plainly", async () => {
    const here = await desk();
    await here.ask("slow", edit("old text", "new text"));
    let held;
    const before = (page) => page.route("**/pictures-*.js", (route) => (held = route));
    const page = await here.open({ query: "id=slow", before });
    const sent = [];
    page.on("request", (each) => each.url().includes("/decision") && sent.push(each));
    await expect.poll(() => held).toBeDefined();
    await page.keys("Control+Enter");
    expect([await page.button("Approve").getAttribute("aria-disabled"), sent]).toEqual(["true", []]);
    await held.abort();
    await page.says("new text");
    await ready(page);
  });

  test("a diff of the largest body is drawn as it comes into view, to its last line", async () => {
    const here = await desk();
    await here.ask("large", edit(lines(20_000), `${lines(20_000, "new")}the last\r\n`));
    const page = await here.open({ query: "id=large", screen: PHONE });
    expect((await rows(page)).length).toBeLessThan(1000);
    expect(await page.locator(".lines").textContent()).toContain("the last⟨U+000D⟩");
    await ready(page);
    await page.keys("Control+Enter");
    await page.button("Approve without reading all").waitFor();
    const last = page.locator("ins", { hasText: "the last" });
    const toEnd = () => page.locator(".card").evaluate((card) => card.scrollTo(0, card.scrollHeight));
    await expect.poll(() => toEnd().then(() => last.count())).toBe(1);
    await page.button("Approve without reading all").click();
    expect((await here.result("large")).outcome).toBe("approved");
  });
});

describe.skipIf(noBrowser)("a form", () => {
  const properties = {
    name: { type: "string", title: "Name", description: "<b>As in the passport</b>", maxLength: 40 },
    price: { type: "number", title: "Price", minimum: 0 },
    day: { type: "string", title: "Day", format: "date" },
    seat: { title: "Seat", enum: ["aisle", "window"], default: "aisle" },
    meals: { type: "array", title: "Meals", items: { enum: ["lunch", "dinner"] } },
    insured: { type: "boolean", title: "Insured", default: true },
  };
  const form = (properties, required = []) => ({ kind: "form", constraints: { type: "object", properties, required } });

  test("is filled in by keyboard, with each fault beside its field", async () => {
    const here = await desk();
    await here.ask("trip", form(properties, ["name"]));
    const page = await here.open({ query: "id=trip" });
    await page.says("<b>As in the passport</b>");
    await ready(page);
    await page.keys("a", "Tab", ..."12,5", "Tab", "3", "1", "Control+Enter");
    await page.says("Correct the marked fields");
    expect(await page.locator(".wrong:not(:empty)").allTextContents()).toEqual([
      "This needs a value.",
      expect.stringContaining("must be a number"),
      expect.stringContaining("must be a date"),
    ]);
    await expectSoundLooks(page, "form");

    await page.keys(..."Jo", "Tab", ..."12.5", "Tab", ..."01012030");
    await page.getByRole("radio", { name: "aisle" }).press("ArrowDown");
    await page.keys("Tab", "Tab", "Space", "Tab", "Space");
    expect(await page.locator(".wrong:not(:empty)").count()).toBe(0);
    await page.keys("Control+Enter");
    const answer = { name: "Jo", price: 12.5, day: "2030-01-01", seat: "window", meals: ["dinner"], insured: false };
    expect((await here.result("trip")).answer).toEqual(answer);
  });

  test("sends what it shows: a default that is cleared stays so, and one out of sight takes a second step", async () => {
    const here = await desk();
    const filler = Object.fromEntries(Array.from({ length: 15 }, (_, at) => [`f${at}`, { type: "string" }]));
    const fields = {
      note: { type: "string", default: "keep" },
      at: { type: "string", format: "date-time", default: "2030-01-31T09:00:00+01:00" },
      size: { enum: [1, 2, 3, 4, 5, 6, 7], default: 7 },
      ...filler,
      to: { type: "string", default: "a\u202eb" },
    };
    await here.ask("long", form(fields));
    const page = await here.open({ query: "id=long" });
    await page.says("Part of the form is out of sight");
    expect(await page.getByLabel("at", { exact: true }).inputValue()).toBe("2030-01-31T08:00");
    await page.getByLabel("note", { exact: true }).fill("");
    await page.pageThrough(() => page.keys("Control+Enter"));
    await page.says("Sent as a⟨U+202E⟩b");
    await ready(page);
    await page.keys("Control+Enter");
    expect((await here.result("long")).answer).toEqual({ note: "", at: fields.at.default, size: 7, to: "a\u202eb" });
  });

  test("names and choices that are blank, or differ only by a space, are told apart", async () => {
    const here = await desk();
    await here.ask("odd", form({ "tags ": { type: "array", items: { enum: ["", "a", "a "] } } }));
    const page = await here.open({ query: "id=odd" });
    await page.says('"tags "');
    expect(await page.locator(".options label").allTextContents()).toEqual(['""', "a", '"a "']);
  });

  test("starts from what an earlier approver answered", async () => {
    const here = await desk();
    await here.ask("two", { ...form(properties), quorum: 2 });
    await (await here.operator("ann")).decide("two", "approve", { answer: { name: "Jo", seat: "window" } });
    const page = await here.open({ query: "id=two" });
    expect(await page.getByLabel("Name").inputValue()).toBe("Jo");
    await ready(page);
    await page.keys("Control+Enter");
    expect((await here.result("two")).answer).toEqual({ name: "Jo", seat: "window", insured: true });
  });
});
