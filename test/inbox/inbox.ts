import { onTestFinished } from "vitest";
import { api } from "../stack/api.ts";
import { CHROMIUM, HOW_TO_GET_CHROMIUM, startBrowser } from "../stack/browser.ts";
import type { Stack } from "../stack/stack.ts";
import { missing } from "../stack/vitest.ts";

export const noBrowser = missing(CHROMIUM, HOW_TO_GET_CHROMIUM);

/** Gives each test a namespace of its own on a shared stack and browser. */
export async function desks(stack: Stack, browserArgs?: string[]) {
  const newPage = noBrowser ? undefined : await startBrowser(stack, browserArgs);
  let made = 0;

  return async function desk() {
    const namespace = `desk-${++made}`;
    const token = (name, grant) => stack.token({ name: `${name} ${namespace} ${++made}`, namespace, ...grant });
    const operator = async (person, grant = {}) =>
      api(stack.url, await token(person, { role: "operator", person, ...grant }));
    const agent = api(stack.url, await token("agent", { role: "agent" }));

    return {
      namespace,
      agent,
      operator,
      async ask(id, rest = {}) {
        const { status, body } = await agent.ask({ id, agentId: "agent", question: `${id}?`, ...rest });
        if (status !== 201) throw new Error(JSON.stringify(body));
        return body.intervention;
      },
      result: async (id) => (await agent.read(id, 45)).result,

      /** Signs in by link and waits until the queue is live. Any error in the page fails the test. */
      async open({ person = "first", query = "", grant = {}, screen = undefined, before = (_page) => {} } = {}) {
        const { page, context, faults } = await newPage(screen);
        onTestFinished(async () => {
          await context.close();
          if (faults.length > 0) throw new Error(faults.join("\n"));
        });
        await before(page);
        await page.goto(`${stack.url}/?access_token=${(await operator(person, grant)).token}&${query}`);
        await page
          .getByText(grant.role === "admin" ? "Administrator" : "Live", { exact: true })
          .first()
          .waitFor();
        return Object.assign(page, {
          faults,
          button: (name) => page.getByRole("button", { name, exact: true }),
          row: (name) => page.getByRole("listbox").getByRole("option", { name }),
          rows: () => page.locator(".row .question").allTextContents(),
          /** Waits until this question's card is up. */
          card: (question) => page.getByRole("article", { name: question, exact: true }).waitFor(),
          says: (text) => page.getByText(text).first().waitFor(),
          /** Presses until the main button is the one that approves again, and is ready. */
          async pageThrough(press) {
            const main = page.locator(".button.primary[aria-disabled=false]");
            do await press(page);
            while ((await main.innerText()).includes("Show the next part"));
          },
          async keys(...keys) {
            for (const key of keys) await page.keyboard.press(key);
          },
        });
      },
    };
  };
}
