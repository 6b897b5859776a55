import { once } from "node:events";
import { createWriteStream } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { expect, test } from "vitest";
import { sharedStack } from "../stack/vitest.ts";

// A process that took in all of an endless input would die of this, and one that waited for its end would hang.
const CAPPED = { NODE_OPTIONS: "--max-old-space-size=160" };
const stack = await sharedStack({ env: CAPPED });
const admin = await stack.token({ name: "admin", role: "admin" });

function* endless(start = "", megabytes = Infinity) {
  yield start;
  for (let count = 0; count < 16 * megabytes; count++) yield "x".repeat(64 * 1024);
}

test("every route refuses an endless body", async () => {
  const { paths } = (await stack.agent.get("/openapi.json")).body;
  const routes = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { requestBody }]) => (requestBody ? { method, path } : [])),
  );
  expect(routes.length).toBeGreaterThan(15);
  for (const { method, path } of routes) {
    const statuses = [];
    for (const token of [stack.agentToken, stack.operatorToken, admin]) {
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const call = request(stack.url + path.replace(/\{.*?\}/g, "x"), { method, headers, agent: false });
      // More than the limit and then nothing, so that the refusal is not lost to a reset.
      call.on("error", () => {}).write(`{"a":"${"x".repeat(path.includes("journal") ? 1100 * 1024 : 600 * 1024)}`);
      const [{ statusCode }] = await once(call, "response");
      call.destroy();
      statuses.push(statusCode);
    }
    expect(statuses, `${method} ${path}`).toContain(413);
    expect(Math.max(...statuses), `${method} ${path}`).toBeLessThan(500);
  }
  expect((await stack.agent.ask({ question: "Still there?" })).status).toBe(201);
});

function capped(words: string[], token = stack.agentToken) {
  const env = { ...CAPPED, HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: token, HOME: stack.tempDir() };
  return stack.handraise(words, { env });
}

test.concurrent.for([
  [["hook", "claude-code"], "32 MiB"],
  [["policy", "apply", "-"], "512 KiB"],
  [["ask", "Go?", "--operation", "pay", "--arguments", "@-"], "512 KiB"],
])("%s refuses an endless input", async ([words, limit]: [string[], string], { expect }) => {
  const process = capped(words, words[0] === "policy" ? admin : undefined);
  pipeline(Readable.from(endless('{"a":"')), process.child.stdin).catch(() => {});
  const { code, stderr } = await process.result();
  expect(stderr).toContain(limit);
  expect(code).toBeGreaterThan(0);
});

test.concurrent("restore refuses a small file that unpacks to one huge line", async ({ expect }) => {
  const dir = stack.tempDir();
  const file = join(dir, "bomb");
  await pipeline(Readable.from(endless("", 200)), createGzip({ level: 1 }), createWriteStream(file));
  const { code, stderr } = await capped(["restore", file, "--data", join(dir, "data")]).result();
  expect(stderr).toContain("damaged");
  expect(code).toBeGreaterThan(0);
});
