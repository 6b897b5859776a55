import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { missing, ownScope, sharedStack } from "../stack/vitest.ts";
import { findPackages, HOW_TO_GET_PACKAGES } from "./packages.ts";
import { CURRENT, connectClient, overHttp, overStdio, PREVIOUS, reach, serverFile, startListening } from "./proxies.ts";

const programOf = await findPackages();
const stack = await sharedStack();
const { operator } = stack;
const access = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken };

async function decided(answer, action = "approve", rest = {}) {
  await expect.poll(operator.open).toHaveLength(1);
  const [{ id }] = await operator.open();
  await operator.decide(id, action, rest);
  return { id, ...(await answer) };
}

describe.skipIf(missing(programOf, HOW_TO_GET_PACKAGES)).each(["stdio", "http"])("on %s", (front) => {
  const guarding = (scope, allowed: string, server: string[]) =>
    reach(scope, front, ["proxy", "--allow", allowed, "--", process.execPath, ...server], access);

  test("server-filesystem reads freely, and writes only what was approved", async () => {
    const scope = ownScope();
    const dir = scope.tempDir();
    const path = join(dir, "plan.txt");
    const client = await connectClient(scope, await guarding(scope, "read_*", [programOf("server-filesystem"), dir]));
    const write = () => client.callTool({ name: "write_file", arguments: { path, content: "first" } });

    expect(await decided(write(), "deny")).toMatchObject({ isError: true });
    expect(await decided(write(), "approve", { patch: { content: 7 } })).toMatchObject({ isError: true });
    expect(existsSync(path)).toBe(false);
    await decided(write(), "approve", { patch: { content: "edited" } });
    expect(readFileSync(path, "utf8")).toBe("edited");
    expect((await client.callTool({ name: "read_text_file", arguments: { path } })).content[0].text).toBe("edited");

    const cancel = new AbortController();
    const other = { name: "write_file", arguments: { path, content: "cancelled" } };
    const waiting = new Promise((onprogress) => {
      client.callTool(other, { signal: cancel.signal, onprogress }).catch(() => {});
    });
    await waiting;
    await expect.poll(operator.open).toHaveLength(1);
    cancel.abort();
    await expect.poll(operator.open).toEqual([]);
    expect(readFileSync(path, "utf8")).toBe("edited");
  });

  test("server-everything is the same through the proxy, and can call back its client", async () => {
    const scope = ownScope();
    const server = [programOf("server-everything"), "stdio"];
    const [direct, client] = await Promise.all(
      [overStdio(server), await guarding(scope, "get-*", server)].map((transport) =>
        connectClient(scope, transport, PREVIOUS, { sampling: {} }),
      ),
    );
    const seenBy = (each) =>
      Promise.all([
        each.listTools(),
        each.listPrompts(),
        each.listResources(),
        each.getPrompt({ name: "simple-prompt" }),
        each.callTool({ name: "get-tiny-image", arguments: {} }),
      ]);
    expect(await seenBy(client)).toEqual(await seenBy(direct));
    expect((await client.callTool({ name: "get-env", arguments: {} })).content[0].text).not.toContain(stack.agentToken);

    const content = { type: "text", text: "from the model" };
    client.setRequestHandler("sampling/createMessage", () => ({ role: "assistant", model: "scripted", content }));
    const sampled = await decided(client.callTool({ name: "trigger-sampling-request", arguments: { prompt: "Hi" } }));
    expect(sampled.content[0].text).toContain("from the model");

    const progress = [];
    const long = { name: "trigger-long-running-operation", arguments: { duration: 0.3, steps: 3 } };
    const answer = client.callTool(long, { onprogress: (each) => progress.push(each.progress) });
    await expect.poll(() => progress).not.toEqual([]);
    await decided(answer);
    expect(progress).toContain(1);
    expect(progress).toEqual([...new Set(progress)].sort((a, b) => a - b));
  });
});

test("clients with the same ids share one process, and each hears only its own progress and answer", async () => {
  const scope = ownScope();
  const args = ["proxy", "--allow", "*", "--", process.execPath, serverFile("conforming")];
  const { url } = await startListening(scope, args);
  const heard = ["north", "south", "east"].map(async (region) => {
    const client = await connectClient(scope, overHttp(url), CURRENT);
    await client.listTools();
    const progress = [];
    const [, { content }] = await Promise.all([
      client.callTool({ name: "test_tool_with_progress" }, { onprogress: (each) => progress.push(each.progress) }),
      client.callTool({ name: "in_region", arguments: { region } }),
    ]);
    return `${content[0].text} ${progress}`;
  });
  expect(await Promise.all(heard)).toEqual(["north 0,50,100", "south 0,50,100", "east 0,50,100"]);
});
