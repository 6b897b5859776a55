import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { keyOf } from "@handraise/contracts";
import { CHROMIUM, HOW_TO_GET_CHROMIUM, startBrowser } from "../stack/browser.ts";
import { ROOT } from "../stack/processes.ts";
import { HOW_TO_GET_THE_RELEASE, releasedBuild } from "../stack/released.ts";
import { Stack } from "../stack/stack.ts";
import { largestDiffs } from "./largest-bodies.ts";
import { type Bench, each, interleave, median, percentile, timed } from "./measure.ts";

/** The last inbox before views, forms and pieces that load on demand. */
const BASELINE = "d2cf7bb";
const PRIORITIES = ["low", "medium", "high"];

// A task that is queued from an animation frame runs once that frame has been painted.
const PROBES = `
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const clock = () => performance.timeOrigin + performance.now();
  window.watchFor = (text) => {
    window.seen = new Promise((done) => {
      const observer = new MutationObserver(() => {
        const row = [...document.querySelectorAll(".row .question")].find((each) => each.textContent === text);
        if (!row || row.getBoundingClientRect().bottom > innerHeight) return;
        observer.disconnect();
        painted().then(() => done(clock()));
      });
      observer.observe(document.body, { childList: true, subtree: true });
    });
  };
  addEventListener("keydown", ({ timeStamp }) => {
    window.answered = painted().then(() => performance.now() - timeStamp);
  }, true);`;

/** A page that is given the script and styles of the inbox in the folder `built`, and otherwise the gateway's own. */
async function openInbox(stack: Stack, newPage, built?: string) {
  const { page } = await newPage();
  await page.addInitScript(PROBES);
  await page.goto(`${stack.url}/?access_token=${stack.operatorToken}`);
  if (built) {
    await page.route("**/inbox/app.*", (route) =>
      route.fulfill({ path: join(built, "dist/inbox", fileAt(route.request().url())) }),
    );
  }
  return page;
}

const fileAt = (url: string) => new URL(url).pathname.split("/").at(-1);

/** The gzipped size of the markup, scripts and styles that the queue asks for with a plain card up. The font is left out. */
async function firstLoadKb(page, built: string, open: () => Promise<unknown>) {
  await open();
  await page.locator(".operation").waitFor();
  const urls = await page.evaluate("performance.getEntriesByType('resource').map(({ name }) => name)");
  const files = new Set<string>(["index.html", ...urls.map(fileAt).filter((name) => /\.(?:js|css)$/.test(name))]);
  return (
    [...files].reduce((sum, name) => sum + gzipSync(readFileSync(join(built, "dist/inbox", name))).length, 0) / 1000
  );
}

/** Of the page's main thread, in milliseconds. Other programs on the machine do not lengthen the CPU time. */
function longestTask(trace: Buffer) {
  const { traceEvents } = JSON.parse(trace.toString());
  const threads = traceEvents.filter(({ args }) => args?.name === "CrRendererMain").map(({ tid }) => tid);
  const tasks = traceEvents.filter(({ tid, dur }) => dur && threads.includes(tid));
  const most = (field: string) => tasks.reduce((longest, task) => Math.max(longest, task[field] ?? 0), 0) / 1000;
  if (tasks.length === 0) throw new Error("The trace has no task of the page.");
  return { wall: most("dur"), cpu: most("tdur") };
}

export default async function inbox({ size, report }: Bench) {
  if (!CHROMIUM) return console.log(`  skipped. ${HOW_TO_GET_CHROMIUM}`);
  const stack = await Stack.start();
  try {
    const { agent, operator, bus } = stack;
    const [open, rounds] = [size(10_000, 1200), size(60, 15)];
    const crowd = `${open.toLocaleString("en")} open`;
    const newPage = await startBrowser(stack);
    const page = await openInbox(stack, newPage);
    await page.getByText("Live", { exact: true }).waitFor();

    const spread = (figure: string, samples: number[]) =>
      report(figure, median(samples), "ms", `median; p95 ${percentile(samples, 95).toFixed(1)} ms`);

    // From the time that NATS stamped on the record, on this same machine's clock.
    const arrivals = async (label: string) => {
      const samples: number[] = [];
      for (let round = 0; round < rounds; round++) {
        const id = `${label} ${round}`;
        await page.evaluate(`watchFor(${JSON.stringify(id)})`);
        await agent.ask({ id, question: id, priority: "urgent" });
        const seen = (await page.evaluate("seen")) as number;
        const stored = await bus.interventions.stream.last(`$KV.${bus.interventions.name}.${keyOf("default", id)}`);
        samples.push(seen - stored.time.getTime());
        await operator.decide(id, "deny");
        await page.locator(".row", { hasText: id }).waitFor({ state: "detached" });
      }
      spread(`stored to painted, ${label}`, samples);
    };

    await arrivals("none open");
    const browser = page.context().browser();
    // From its arrival, through the first step of approving, which unfolds it and turns a page.
    for (const [shape, request] of largestDiffs()) {
      await browser.startTracing(page, { categories: ["toplevel"] });
      const { status, body } = await agent.ask({ id: shape, question: shape, ...request });
      if (status !== 201) throw new Error(JSON.stringify(body));
      await page.locator(".row", { hasText: shape }).click();
      await page.locator(".row-of-text").first().waitFor();
      await page.locator(".button.primary[aria-disabled=false]").click();
      await page.locator(".button.primary[aria-disabled=false]", { hasText: "Show the next part" }).waitFor();
      const { wall, cpu } = longestTask(await browser.stopTracing());
      report(`longest task, largest diff: ${shape}`, wall, "ms", `${cpu.toFixed(0)} ms of CPU time`);
      await operator.decide(shape, "deny");
      await page.goto(stack.url);
      await page.getByText("Live", { exact: true }).waitFor();
    }
    await page.goto("about:blank");
    await each(open, 64, (index) =>
      agent.ask({
        question: `Refund order A${index}?`,
        agentId: `agent-${index % 50}`,
        priority: PRIORITIES[index % 3],
        context: "The parcel arrived broken, and the customer sent a photo.",
        operation: { name: "refund_order", arguments: { orderId: `A${index}`, cents: index } },
        ttlMs: 3_600_000,
      }),
    );
    const load = async (which = page) => {
      await which.goto(stack.url);
      await which.getByText(crowd).waitFor();
    };
    report(`opening the page, ${crowd}`, await timed(load), "ms");
    await arrivals(crowd);

    const baseline = releasedBuild(BASELINE);
    if (!baseline) throw new Error(HOW_TO_GET_THE_RELEASE);
    const earlier = await openInbox(stack, newPage, baseline);
    const was = await firstLoadKb(earlier, baseline, () => load(earlier));
    const now = await firstLoadKb(page, ROOT, load);
    report("first load, gzipped", now, "kB", `${was.toFixed(1)} kB at ${BASELINE}`);
    report(`first load, growth since ${BASELINE}`, (now / was - 1) * 100, "%", "the target is at most 25");

    const keys = async (figure: string, pressed: string[]) => {
      const pressing = (which) => {
        const left = [...pressed];
        return async () => {
          await which.keyboard.press(left.shift());
          return (await which.evaluate("answered")) as number;
        };
      };
      const samples = await interleave(pressed.length, { now: pressing(page), earlier: pressing(earlier) });
      const note = `median; p95 ${percentile(samples.now, 95).toFixed(1)} ms; ${median(samples.earlier).toFixed(1)} ms at ${BASELINE}`;
      report(`${figure}, ${crowd}`, median(samples.now), "ms", note);
    };
    await keys("key to painted, next question", Array(rounds).fill("j"));
    await keys("key to painted, a page down", Array(rounds).fill("PageDown"));
    for (const which of [page, earlier]) await which.keyboard.press("/");
    await keys("key to painted, search", [..."refund a123", ...Array(11).fill("Backspace")]);
    const heap = await (await page.context().newCDPSession(page)).send("Runtime.getHeapUsage");
    report(`the page's heap, ${crowd}`, heap.usedSize / 2 ** 20, "MB");

    const code = (step: number) => Array.from({ length: 12 }, (_, at) => `const n${at} = ${at % step};`).join("\n");
    for (let index = 0; index <= rounds; index++) {
      await agent.ask({
        id: `edit-${index}`,
        question: "Edit?",
        priority: "urgent",
        context: "It fixes **two** tests, see `npm test`.",
        operation: { name: "edit", arguments: { path: "a.ts", old: code(8), new: code(9) } },
        view: { kind: "diff", before: "/old", after: "/new" },
      });
    }
    for (const which of [page, earlier]) {
      await which.goto(`${stack.url}/?id=edit-0`);
      await which.getByText("Live", { exact: true }).waitFor();
      await which.locator(".operation").waitFor();
    }
    await keys("key to painted, next diff", Array(rounds).fill("j"));
  } finally {
    await stack.close();
  }
}
