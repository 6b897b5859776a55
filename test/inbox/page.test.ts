import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { DESKTOP, PHONE } from "../stack/browser.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";
import { accessibilityFaults, expectSoundLooks } from "./looks.ts";
import { setScene } from "./scene.ts";

const stack = await sharedStack();
const desk = await desks(stack);

test("the page comes with a policy that allows nothing inline and nothing from elsewhere", async () => {
  const { get } = api(stack.url);
  const { headers, body } = await get("/");
  const sources = headers.get("content-security-policy").match(/(?<=\w )[^; ]+/g);
  expect(new Set(sources)).toEqual(new Set(["'none'", "'self'", "'script'", "worker"]));
  expect(headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
  expect(body).toContain("inbox/app.js");
  expect((await get("/", { "if-none-match": headers.get("etag") })).status).toBe(304);
  for (const name of ["missing.js", "..%2Fhandraise.js", "index.html"]) {
    expect((await get(`/inbox/${name}`)).status).toBe(404);
  }
});

describe.skipIf(noBrowser)("in a browser", () => {
  test("markup and script in any field stay text, and nothing is loaded from elsewhere", async () => {
    const here = await desk();
    const marked = (field) => `<b id=${field}><img src=x onerror=ran=1></b><script>ran=1</script>`;
    const [id, question, context, agentId, agentName, taskId, sessionId, name, key, text, value, label, summary, why] =
      Array.from({ length: 14 }, (_, index) => marked(`f${index}`));
    await here.agent.post(`/internal/v1/events/${here.namespace}/task/${encodeURIComponent(taskId)}`, {
      type: "ToolCallCompleted",
      toolName: name,
      summary,
    });
    const operation = { name, arguments: { [key]: text, file: "photo\u202egpj.exe", zero: "pay\u200dpal" } };
    const choices = [{ value, label }];
    await here.ask(id, {
      question,
      context,
      agentId,
      agentName,
      taskId,
      sessionId,
      operation,
      kind: "choice",
      choices,
    });
    const origins = new Set();
    const page = await here.open({
      before: (page) => page.on("request", (request) => origins.add(new URL(request.url()).origin)),
    });

    await page.getByText("Details").click();
    await page.says(summary);
    const shown = await page.getByRole("article").innerText();
    for (const field of [id, question, context, agentId, agentName, taskId, sessionId, name, key, text, value, label]) {
      expect(shown).toContain(field);
    }
    expect(shown).toContain("photo⟨U+202E⟩gpj.exe");
    expect(shown).toContain("pay⟨U+200D⟩pal");
    await page.button("Show trace").click();
    await page.says("Waiting for a person");
    await here.agent.post(`/v1/interventions/${encodeURIComponent(id)}/cancel`, { reason: why });
    await page.says(why);
    expect(await page.locator("#root :is(b, script, img[src=x])").count()).toBe(0);
    expect(await page.evaluate("window.ran")).toBeUndefined();
    expect([...origins]).toEqual([stack.url]);

    await expect(page.evaluate("document.body.innerHTML = '<b></b>'")).rejects.toThrow("TrustedHTML");
    await expect.poll(() => page.faults.splice(0)).toHaveLength(1);
  });

  test("a page on another port, which is the same site and gets the cookie sent, cannot decide", async () => {
    const here = await desk();
    await here.ask("guarded");
    const page = await here.open();
    const other = createServer((_request, response) => response.end("another page"));
    await page.goto(`http://127.0.0.1:${await stack.listen(other)}`);

    const answered = page.waitForResponse(/decision/);
    await page.evaluate((url) => {
      const form = Object.assign(document.createElement("form"), {
        action: url,
        method: "post",
        enctype: "text/plain",
      });
      form.append(
        Object.assign(document.createElement("input"), { name: '{"action":"approve","reason":"', value: '"}' }),
      );
      document.body.appendChild(form).submit();
    }, `${stack.url}/v1/interventions/guarded/decision`);
    const response = await answered;
    expect((await response.request().allHeaders()).cookie).toContain("handraise");
    expect(response.status()).toBe(403);
    expect((await here.agent.read("guarded")).status).toBe("pending");
  });

  test("the link leaves the address bar, and signing out and in again works from the page", async () => {
    const here = await desk();
    const page = await here.open({ query: "view=history" });
    expect(page.url()).toBe(`${stack.url}/?view=history`);
    expect(await page.evaluate("document.cookie")).toBe("");
    await page.button("Account: first").click();
    await page.button("Sign out").click();
    await page.getByLabel("Operator token").fill(here.agent.token);
    await page.keys("Enter");
    await page.says("That is an agent's token.");
    expect(await accessibilityFaults(page)).toEqual([]);

    await page.getByLabel("Operator token").fill(await stack.token({ name: "short-lived", role: "operator" }));
    await page.keys("Enter");
    await page.says(/^Live$/);
    await stack.bus.tokens.revoke("short-lived");
    await page.says("Your sign-in has ended.");
  });

  test("a voice worker's health is shown as it changes", async () => {
    const here = await desk();
    const file = join(stack.tempDir(), "workers.json");
    const healer = { kind: "command", argv: [process.execPath, "--version"] };
    writeFileSync(file, JSON.stringify({ workers: [{ id: "voice", namespace: here.namespace, healer }] }));
    await stack.serve("watchdog", { HANDRAISE_WORKERS: file });
    const page = await here.open({ query: "view=workers" });
    await page.says("It has not reported yet.");
    await here.agent.post("/v1/agents/voice/heartbeat", {});
    await page.says(/^healthy$/);
    expect(await accessibilityFaults(page)).toEqual([]);
  });

  test("a piece that cannot be loaded says so, and leaves the rest of the page working", async () => {
    const here = await desk();
    const page = await here.open({ before: (page) => page.route(/workers-view/, (route) => route.abort()) });
    await page.getByRole("link", { name: "Workers" }).click();
    await page.says("This part of the page could not be loaded.");
    await expectSoundLooks(page, "not-loaded");
    await page.unrouteAll();
    await page.button("Reload").click();
    await page.says("No voice workers");
  });

  test.each([
    ["a desktop in light", { ...DESKTOP, colorScheme: "light" }],
    ["a phone in dark", { ...PHONE, colorScheme: "dark" }],
  ])("axe finds no fault on %s, and nothing is wider than the screen", async (_name, screen) => {
    const here = await desk();
    await setScene(stack, here.namespace);
    const page = await here.open({ screen });
    const check = async () => {
      expect(await accessibilityFaults(page)).toEqual([]);
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(screen.viewport.width);
    };
    const visit = async (row, ...buttons) => {
      await page.row(row).click();
      for (const name of buttons) await page.button(name).click();
    };
    const leave = () => screen.isMobile && page.goBack();

    await check();
    await visit("Refund", "Edit", "Show trace");
    await page.getByLabel("cents").fill("1");
    await page.says("Waiting for a person");
    await check();
    for (const [row, ...buttons] of [
      ["invoice", "Deny"],
      ["region", "Later"],
      ["subject", "Add a note"],
    ]) {
      await leave();
      await visit(row, ...buttons);
      await check();
    }
    await leave();
    await page.getByRole("link", { name: "History" }).click();
    await visit("credit", "Account: first");
    await check();
    await page.button("Keyboard shortcuts").click();
    await check();
  });
});
