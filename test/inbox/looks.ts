import { join } from "node:path";
import axe from "axe-core";
import type { Page } from "playwright-core";
import { expect } from "vitest";
import { DESKTOP, PHONE } from "../stack/browser.ts";

export async function accessibilityFaults(page: Page, only?: string[]) {
  await page.evaluate(`window.axe || (() => { ${axe.source} })()`);
  // A button that is fading in has neither of its colours yet.
  await page.evaluate("Promise.allSettled(document.getAnimations().map(({ finished }) => finished))");
  const options = JSON.stringify({ resultTypes: ["violations"], runOnly: only });
  const { violations } = await page.evaluate<axe.AxeResults>(`axe.run(${options})`);
  return violations.map(({ id, impact, nodes }) => `${impact} ${id}: ${nodes.map(({ target }) => target).join(", ")}`);
}

/**
 * Checks the screen as it stands at desktop and phone sizes, light and dark: axe finds nothing, and nothing is wider
 * than the screen. With SCREENSHOTS naming a folder, it leaves the four pictures there.
 */
export async function expectSoundLooks(page: Page, name: string) {
  const before = page.viewportSize() ?? DESKTOP.viewport;
  for (const [size, { viewport }] of Object.entries({ desktop: DESKTOP, phone: PHONE })) {
    await page.setViewportSize(viewport);
    for (const colorScheme of ["dark", "light"] as const) {
      const look = `${name}-${size}-${colorScheme}`;
      await page.emulateMedia({ colorScheme });
      await page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");
      // The dark theme changes only colours.
      const faults = await accessibilityFaults(page, colorScheme === "dark" ? ["color-contrast"] : undefined);
      if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${look}.png`) });
      expect(faults, look).toEqual([]);
      expect(await page.evaluate("document.documentElement.scrollWidth"), look).toBe(viewport.width);
    }
  }
  await page.setViewportSize(before);
  await page.emulateMedia({ colorScheme: null });
}
