import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, test } from "vitest";
import { BIN, cleanEnv } from "../stack/processes.ts";
import { ownScope, sharedStack } from "../stack/vitest.ts";
import { BEARER, CURRENT, connectClient, PREVIOUS, reach, startListening } from "./proxies.ts";

const stack = await sharedStack();
const { operator } = stack;
const access = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken };

// The client of the earlier SDK, which programs in use were written with.
async function startClient(args = [], env = access) {
  const client = new Client({ name: "test", version: "1" });
  const server = { command: process.execPath, args: [BIN, "mcp", "--agent", "model", ...args], env: cleanEnv(env) };
  await client.connect(new StdioClientTransport(server));
  stack.defer(() => client.close());
  const call = async (name, input, options) => {
    const { isError, content, structuredContent } = await client.callTool(
      { name, arguments: input },
      undefined,
      options,
    );
    return isError ? { error: content[0].text } : structuredContent;
  };
  return { client, call };
}
const { client, call } = await startClient();

async function idOf(question) {
  const find = async () => (await operator.open()).find((each) => each.question === question);
  await expect.poll(find).toBeDefined();
  return (await find()).id;
}

test("no tool decides", async () => {
  const names = (await client.listTools()).tools.map(({ name }) => name);
  expect(names).toEqual([
    "request_approval",
    "ask_choice",
    "ask_text",
    "ask_form",
    "wait_for_answer",
    "withdraw_question",
  ]);
});

const operation = { name: "pay", arguments: { cents: 5 } };
test.each([
  ["request_approval", { operation }, ["approve"], { status: "approved", decidedBy: "operator" }],
  [
    "request_approval",
    { operation },
    ["approve", { patch: { cents: 4 } }],
    { status: "approved_with_edits", patch: { cents: 4 } },
  ],
  ["request_approval", {}, ["deny", { reason: "no" }], { status: "denied", reason: "no" }],
  ["ask_choice", { choices: ["a", "b"] }, ["approve", { answer: "b" }], { status: "answered", answer: "b" }],
  ["ask_text", {}, ["approve", { answer: "" }], { status: "answered", answer: "" }],
  [
    "ask_form",
    { schema: { type: "object", properties: { n: { type: "number", default: 1 } } } },
    ["approve", { answer: {} }],
    { status: "answered", answer: { n: 1 } },
  ],
])("%s %j, decided with %j", async (tool, input, decision, standing) => {
  const answer = call(tool, { question: "Go?", ...input });
  const id = await idOf("Go?");
  expect((await operator.decide(id, ...decision)).body.intervention.agentId).toBe("model");
  expect(await answer).toMatchObject({ id, ...standing });
  await expect.poll(async () => (await operator.read(id)).delivery).toBe("delivered");
});

test("a wait is bounded, and another server process takes it up by its id", async () => {
  const short = await startClient(["--wait", "300ms", "--task", "chat-1"]);
  const { id, status, message } = await short.call("request_approval", { question: "Later?", waitSeconds: 9999 });
  expect([status, message]).toEqual(["waiting", expect.stringContaining("Still waiting")]);
  expect((await short.call("wait_for_answer", { id })).status).toBe("waiting");
  await short.client.close();

  const answer = call("wait_for_answer", { id });
  expect((await operator.decide(id, "approve")).body.intervention.taskId).toBe("chat-1");
  expect((await answer).status).toBe("approved");
  expect((await call("withdraw_question", { id })).status).toBe("approved");
});

test("a timeout and a withdrawal are told from a denial", async () => {
  expect((await call("request_approval", { question: "Quick?", expiresInSeconds: 0.2 })).status).toBe("expired");
  const { id } = await call("ask_text", { question: "Name?", waitSeconds: 0 });
  expect(await call("withdraw_question", { id, reason: "found it" })).toMatchObject({
    status: "cancelled",
    reason: "found it",
  });
});

test("a question whose id the model never heard is withdrawn", async () => {
  const leave = new AbortController();
  const answer = call("request_approval", { question: "Abandoned?" }, { signal: leave.signal }).catch(() => {});
  const id = await idOf("Abandoned?");
  leave.abort();
  await answer;
  expect((await operator.read(id, 30)).status).toBe("cancelled");
});

test("bad input and a missing handraise are errors that name the cause", async () => {
  expect((await call("request_approval", { question: "Go?", argumnets: {} })).error).toContain("argumnets");
  expect((await call("ask_choice", { question: "Go?", choices: ["a", "a"] })).error).toContain("repeated");
  expect((await call("wait_for_answer", { id: `mcp:${crypto.randomUUID()}` })).error).toContain("no intervention");
  await stack.agent.ask({ id: "theirs", question: "Theirs?" });
  expect((await call("withdraw_question", { id: "theirs" })).error).toContain("one of these tools");
  const lost = await startClient(["--data", stack.tempDir()], {});
  expect((await lost.call("ask_text", { question: "Go?" })).error).toContain("handraise up");
});

test("a question asked during an outage is waiting, and is answered afterwards", async () => {
  const [service] = stack.all("intervention");
  await service.kill();
  const { id, status } = await call("request_approval", { question: "Queued?", waitSeconds: 0.2 });
  expect(status).toBe("waiting");
  const answer = call("wait_for_answer", { id });
  await service.start();
  await operator.decide(await idOf("Queued?"), "deny");
  expect((await answer).status).toBe("denied");
});

test("the server ends when its input does", async () => {
  expect(await stack.handraise(["mcp"], { env: access, input: "" }).result()).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("a model may write null for what it leaves out, and a word in any case", async () => {
  const operation = { name: "pay", arguments: { memo: null } };
  const input = { question: "Nulls?", context: null, priority: "HIGH", expiresInSeconds: null, waitSeconds: 0 };
  const { id } = await call("request_approval", { ...input, operation });
  expect(await operator.read(id)).toMatchObject({ priority: "high", operation });
  expect((await call("ask_text", { question: "?", wait_seconds: 0 })).error).toContain('"waitSeconds"?');
});

test.each([
  ['{"to": "a", "to": "b"}', "is repeated"],
  ['{"to": 12345678901234567891}', "Send it as a string"],
])("the arguments %s are refused, where a parser would change them", async (args, words) => {
  const server = stack.handraise(["mcp"], { env: access });
  const input = `{"question": "?", "waitSeconds": 0, "operation": {"name": "pay", "arguments": ${args}}}`;
  const params = `{"name": "request_approval", "arguments": ${input}}`;
  server.child.stdin.write(`{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": ${params}}\n`);
  const [line] = await server.printed(/^\{.*\n/m);
  expect(JSON.parse(line)).toMatchObject({
    id: 1,
    result: { isError: true, content: [{ text: expect.stringContaining(words) }] },
  });
});

test.each([
  ["stdio", CURRENT],
  ["http", CURRENT],
  ["http", PREVIOUS],
])("on %s, a client of %s gets 2020-12 schemas and an answer", async (front, revision) => {
  const scope = ownScope();
  const client = await connectClient(scope, await reach(scope, front, [], access), revision);
  expect(client.getNegotiatedProtocolVersion()).toBe(revision);
  const { tools } = await client.listTools();
  const dialects = tools.flatMap(({ inputSchema, outputSchema }) => [inputSchema.$schema, outputSchema.$schema]);
  expect(dialects).toEqual(Array(12).fill("https://json-schema.org/draft/2020-12/schema"));

  const answer = client.callTool({ name: "ask_text", arguments: { question: "Which name?", context: null } });
  await operator.decide(await idOf("Which name?"), "approve", { answer: "Ada" });
  expect((await answer).structuredContent).toMatchObject({ status: "answered", answer: "Ada" });
  const misspelt = await client.callTool({ name: "ask_text", arguments: { question: "?", contxt: "" } });
  expect(misspelt).toMatchObject({ isError: true, content: [{ text: expect.stringContaining("contxt") }] });

  if (revision !== CURRENT) return;
  const leave = new AbortController();
  client.callTool({ name: "ask_text", arguments: { question: "Left?" } }, { signal: leave.signal }).catch(() => {});
  const id = await idOf("Left?");
  leave.abort();
  expect((await operator.read(id, 30)).status).toBe("cancelled");
});

test("HTTP needs a token of its own, and refuses other origins, paths and charsets", async () => {
  const scope = ownScope();
  expect(await scope.handraise(["mcp", "--listen", "0"], { env: access }).result()).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("HANDRAISE_MCP_TOKEN"),
  });
  const { url, process } = await startListening(scope, [], access);
  const statusWith = async (headers, to = url) => {
    const json = { "content-type": "application/json", accept: "application/json, text/event-stream" };
    const body = '{"jsonrpc": "2.0", "id": 1, "method": "tools/list"}';
    return (await fetch(to, { method: "POST", headers: { ...json, ...headers }, body })).status;
  };
  expect(await statusWith(BEARER)).toBe(200);
  expect(await statusWith({})).toBe(401);
  expect(await statusWith({ authorization: `Bearer ${stack.agentToken}` })).toBe(401);
  expect(await statusWith({ ...BEARER, origin: "http://localhost.example" })).toBe(403);
  expect(await statusWith(BEARER, `${url}/other`)).toBe(404);
  expect(await statusWith({ ...BEARER, "content-type": "application/json; charset=utf-7" })).toBe(415);
  expect(await process.kill("SIGTERM")).toBe(0);
});
