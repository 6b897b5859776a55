import { expect, test } from "vitest";
import { sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();
const env = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken };
const example = (path) => stack.spawn(process.execPath, [`examples/${path}.mjs`], { env }).result();
const { open } = stack.operator;

async function approve() {
  await expect.poll(open).toHaveLength(1);
  await stack.operator.decide((await open())[0].id, "approve");
}

test("the gates example exits while it waits, and refunds once however often it is run", async () => {
  expect((await example("gates/refund")).stdout).toMatch(/^Waiting for review:/);
  await approve();
  expect((await example("gates/refund")).stdout).toBe("Refunding 4900 cents for A1001.\nDone: { refunded: 4900 }\n");
  expect((await example("gates/refund")).stdout).toBe("Done: { refunded: 4900 }\n");
});

test.each(["ai", "openai-agents", "langgraph", "langchain"])("the %s example waits for its approval", async (name) => {
  const result = example(`frameworks/${name}`);
  await approve();
  expect(await result).toEqual({ code: 0, stdout: "Decide in the inbox.\nRefunded 4900 cents.\n", stderr: "" });
});
