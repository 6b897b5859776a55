import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type BrowserContextOptions, chromium } from "playwright-core";
import type { Scope } from "./processes.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

export const CHROMIUM = [
  process.env.CHROMIUM_PATH ?? "",
  ...NAMES.flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, name))),
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
].find((path) => existsSync(path));

export const HOW_TO_GET_CHROMIUM = "The inbox's tests need Chromium: put it on PATH, or name it in CHROMIUM_PATH.";

export const DESKTOP = { viewport: { width: 1280, height: 800 } };
export const PHONE = { viewport: { width: 390, height: 780 }, hasTouch: true, isMobile: true };

/** A headless Chromium that can reach nothing but loopback. */
export async function startBrowser(scope: Scope, extraArgs: string[] = []) {
  const browser = await chromium.launch({
    executablePath: CHROMIUM,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--disable-gpu",
      "--no-first-run",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
      ...extraArgs,
    ],
  });
  scope.defer(() => browser.close());

  /** A page with cookies of its own. `faults` gathers its uncaught errors and whatever its policy had to block. */
  return async function newPage(options: BrowserContextOptions = DESKTOP) {
    const context = await browser.newContext({ locale: "en-GB", timezoneId: "UTC", ...options });
    context.setDefaultTimeout(45_000);
    const page = await context.newPage();
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on(
      "console",
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    return { page, context, faults };
  };
}
