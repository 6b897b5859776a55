import { afterAll, describe, expect, test } from "vitest";
import { codeIn, startMailServer } from "../outbound/mail-server.ts";
import { startPushService } from "../outbound/push-stand-in.ts";
import { BOT_TOKEN, startSlack } from "../outbound/slack-stand-in.ts";
import { Scope } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { desks, noBrowser } from "./inbox.ts";
import { expectSoundLooks } from "./looks.ts";

const scope = new Scope();
afterAll(() => scope.close());
const [mail, pushes, slack] = await Promise.all(
  [startMailServer, startPushService, startSlack].map((start) => start(scope)),
);
const stack = await sharedStack({ services: ["gateway"] });
await stack.serve("intervention", {
  ...mail.env,
  HANDRAISE_PUBLIC_URL: stack.url,
  HANDRAISE_PUSH_ALLOW: pushes.url,
  HANDRAISE_NOTIFY_GATHER_MS: "50",
  HANDRAISE_SLACK_API_URL: slack.apiUrl,
  HANDRAISE_SLACK_BOT_TOKEN: BOT_TOKEN,
});
const desk = await desks(stack);

/** Chromium can subscribe only with its maker's push service, so that one call leads to the stand-in. */
async function withStandIn(page, devices) {
  await page.context().grantPermissions(["notifications"]);
  await page.context().exposeFunction("subscribeAtStandIn", (key) => {
    const { endpoint, keys } = devices[devices.push(pushes.subscribe(key)) - 1];
    return { endpoint, keys };
  });
  await page.context().addInitScript(`
    const current = () => {
      const made = JSON.parse(localStorage.subscription ?? "null");
      return made && { ...made, toJSON: () => made, unsubscribe: async () => delete localStorage.subscription };
    };
    PushManager.prototype.getSubscription = async () => current();
    PushManager.prototype.subscribe = async ({ applicationServerKey }) => {
      localStorage.subscription = JSON.stringify(await subscribeAtStandIn(applicationServerKey));
      return current();
    };`);
}

async function openDialog(page) {
  await page.button("Account: first").focus();
  await page.keys("Enter", "Tab", "Enter");
  await page.getByLabel("Notify me of").waitFor();
}

describe.skipIf(noBrowser)("in a browser", () => {
  test("with no tab open, the service worker shows a push and then its ending; signing out ends them", async () => {
    const here = await desk();
    const devices = [];
    const page = await here.open({ before: (page) => withStandIn(page, devices) });
    const context = page.context();
    const tools = await context.newCDPSession(page);
    const { installabilityErrors } = await tools.send("Page.getInstallabilityErrors");
    expect(installabilityErrors.filter(({ errorId }) => errorId !== "in-incognito")).toEqual([]);
    expect(JSON.parse((await tools.send("Page.getAppManifest")).data).display).toBe("standalone");

    await openDialog(page);
    const added = page.waitForResponse(/addresses$/);
    await page.keys("End");
    const { addresses } = await (await added).json();
    expect(addresses).toMatchObject([{ channel: "push", label: expect.stringContaining("Chrome") }]);
    const [device] = devices;
    const [worker] = context.serviceWorkers();
    let registrationId: string;
    tools.on("ServiceWorker.workerRegistrationUpdated", ({ registrations }) => {
      registrationId ??= registrations[0]?.registrationId;
    });
    await tools.send("ServiceWorker.enable");
    await expect.poll(() => registrationId).toBeDefined();
    await page.goto("about:blank");

    const shown = () =>
      worker.evaluate(
        "registration.getNotifications().then((all) => all.map(({ title, body, silent }) => ({ title, body, silent })))",
      );
    // A notification can go missing if the list is read while it is being put up, so each look delivers it anew.
    const showsPush = async (count, notification) => {
      await expect.poll(() => device.got).toHaveLength(count);
      const data = JSON.stringify(device.got.at(-1));
      const deliver = () => tools.send("ServiceWorker.deliverPushMessage", { origin: stack.url, registrationId, data });
      const look = async () => {
        const now = await shown();
        if (now[0]?.title !== notification.title) await deliver();
        return now;
      };
      await expect.poll(look, { interval: 500 }).toEqual([notification]);
    };
    await here.ask("refund", { question: "<b>Refund</b>?" });
    await showsPush(1, { title: "agent is asking", body: "‹b>Refund‹/b>?", silent: false });
    await (await here.operator("second")).decide("refund", "approve");
    await showsPush(2, { title: "Approved by second.", body: "‹b>Refund‹/b>?", silent: true });

    await page.goto(`${stack.url}/?view=history`);
    await page.says("Live");
    await here.ask("another");
    await showsPush(3, { title: "agent is asking", body: "another?", silent: false });
    // An event that a script made may neither last nor move the focus.
    await worker.evaluate(`registration.getNotifications().then(([notification]) => {
      const press = new NotificationEvent("notificationclick", { notification });
      press.waitUntil = (work) => work.catch(() => {});
      dispatchEvent(press);
    })`);
    await page.card("another?");
    expect((await here.agent.read("another")).status).toBe("pending");

    await page.button("Account: first").click();
    const removed = page.waitForResponse(/addresses\//);
    await page.button("Sign out").click();
    expect((await (await removed).json()).addresses).toEqual([]);
    await page.getByLabel("Operator token").waitFor();
  });

  test("by keyboard, a person sets a least priority and confirms an email address", async () => {
    const here = await desk();
    const page = await here.open();
    await openDialog(page);
    await page.keys("Tab", "ArrowDown", "ArrowDown", "Tab");
    await page.keyboard.type("first@example.com\n");
    await page.says("Not confirmed");
    await page.keyboard.type("1\n");
    await page.says("That is not the code");
    await expectSoundLooks(page, "notifications");
    await expect.poll(() => mail.to("first@example.com")).toHaveLength(1);
    await page.keys("Backspace");
    await page.keyboard.type(`${codeIn(mail.to("first@example.com")[0].text)}\n`);
    await page.getByText("Not confirmed").waitFor({ state: "detached" });
    await page.keys("Escape");
    await expect.poll(() => page.evaluate("document.activeElement.ariaLabel")).toBe("Account: first");

    await here.ask("small", { priority: "medium" });
    await here.ask("large", { priority: "high" });
    await expect.poll(() => mail.to("first@example.com")[1]?.subject).toBe("agent asks: large?");
    await page.goto(/http\S+/.exec(mail.to("first@example.com")[1].text)[0]);
    await page.card("large?");
  });

  test("the queue offers “for me” once it holds a question for somebody else", async () => {
    const here = await desk();
    await here.ask("anybody");
    await here.ask("my group", { approvers: ["group:Finance"] });
    const page = await here.open({ grant: { groups: ["finance"] } });
    await expect.poll(page.rows).toHaveLength(2);
    expect(await page.button("For me").count()).toBe(0);
    await here.ask("others", { approvers: ["second"] });
    await here.ask("my own", { requestedBy: "first" });
    await here.ask("approved", { quorum: 2 });
    await (await here.operator("first")).decide("approved", "approve");
    await expect.poll(page.rows).toHaveLength(5);
    await page.button("For me").press("Enter");
    await expect.poll(page.rows).toEqual(["anybody?", "my group?"]);
    await page.says("2 of 5 open");
    await expectSoundLooks(page, "for-me");
  });
});
