// `npx tsx test/inbox/screenshot.ts` takes docs/inbox.png anew. It needs Chromium, livekit-server and a build.
import { join } from "node:path";
import { AFTER, BEFORE } from "../../libs/cli/src/demo/agents.ts";
import { startBrowser } from "../stack/browser.ts";
import { ROOT } from "../stack/processes.ts";
import { Stack } from "../stack/stack.ts";
import { setScene, startCall } from "./scene.ts";

const stack = await Stack.start();
try {
  const { resume } = await startCall(stack);
  await setScene(stack, "default", resume);
  const coding = { agentId: "claude-code", agentName: "Claude Code", sessionId: "s", priority: "high" };
  await stack.agent.ask({
    ...coding,
    id: "edit",
    question: "Edit src/payments/charge.js?",
    context: "A retry after a timeout can **charge a customer twice**. This sends a key with each charge.",
    operation: {
      name: "Edit",
      arguments: { file_path: "src/payments/charge.js", old_string: BEFORE, new_string: AFTER },
    },
    view: { kind: "diff", before: "/old_string", after: "/new_string" },
  });
  await stack.agent.ask({
    ...coding,
    question: "Run npm test && git push origin main",
    operation: { name: "Bash", arguments: { command: "npm test && git push origin main" } },
    view: { kind: "shell", text: "/command" },
  });
  const { page } = await (await startBrowser(stack))({
    viewport: { width: 1240, height: 800 },
    deviceScaleFactor: 1.5,
  });
  await page.goto(`${stack.url}/?access_token=${stack.operatorToken}&id=edit`);
  await page.getByText("PaymentError").waitFor();
  await page.locator("strong", { hasText: "twice" }).waitFor();
  await page.getByText("Caller on the line").last().waitFor();
  await page.screenshot({ path: join(ROOT, "docs/inbox.png") });
} finally {
  await stack.close();
}
process.exit();
