import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { freePort } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();
const { operator } = stack;
const ask = (...words) => stack.cli(["ask", ...words], stack.agentToken);

async function waiting(...words) {
  const process = ask(...words);
  const [, id] = await process.printed(/To approve: handraise approve .*?(\S+)\n/);
  return { process, id };
}

test.each([
  ["approved by operator", 0, (id) => operator.decide(id, "approve")],
  ["denied by operator: not today", 1, (id) => operator.decide(id, "deny", { reason: "not today" })],
  ["cancelled", 2, (id) => operator.cancel(id)],
  ["orphaned: Its task failed first.", 2, () => stack.agent.put("/v1/tasks/job", { status: "failed" })],
])("%s exits with %i, and is acknowledged", async (line, code, end) => {
  const { process, id } = await waiting("Deploy?", "--task", "job");
  await operator.decide(id, "later");
  await end(id);
  expect(await process.result()).toMatchObject({ code, stdout: `${line}\n` });
  expect((await operator.read(id)).delivery).toBe("delivered");
});

test("a deadline exits with 2", async () => {
  const { code, stdout } = await ask("Quick?", "--ttl", "200ms", "-o", "json").result();
  expect([code, JSON.parse(stdout).outcome]).toEqual([2, "expired"]);
});

test("an answer is all that goes to standard output, exactly as given", async () => {
  const { process, id } = await waiting("Name?", "--text", "--constraints", '{"minLength": 2}');
  await operator.decide(id, "approve", { answer: "a\u200b\r\nb" });
  expect(await process.result()).toMatchObject({ code: 0, stdout: "a\u200b\r\nb\n" });
});

test("a form is answered field by field, and printed as JSON", async () => {
  const properties = {
    n: { type: "number" },
    ok: { type: "boolean" },
    zip: { type: "string" },
    tags: { type: "array", items: { enum: [1, 2, 3] } },
    size: { enum: ["s", "m"], default: "m" },
  };
  const { process, id } = await waiting("Which?", "--form", JSON.stringify({ properties, required: ["n"] }));
  const approve = (...fields) => stack.cli(["approve", id, ...fields.flatMap((each) => ["--field", each])]).result();
  const [shown, refused] = await Promise.all([stack.cli(["show", id]).result(), approve("n=many", "size=l")]);
  expect(shown.stdout).toContain('size: one of s | m, default "m"');
  expect(refused.stderr).toMatch(/n must be a number.* size must be one of/);
  await approve("n=1.5", "ok=no", "zip=007", "tags=1", "tags=3");
  const { stdout } = await process.result();
  expect(JSON.parse(stdout)).toEqual({ n: 1.5, ok: false, zip: "007", tags: [1, 3], size: "m" });
});

test("an approval of other arguments is no approval, unless the caller will apply the edit", async () => {
  const words = ["Refund?", "--id", "edited", "--operation", "refund", "--arguments", '{"cents": 4900}'];
  const { process } = await waiting(...words, "-o", "json");
  await operator.decide("edited", "approve", { patch: { cents: 100 } });
  expect(await process.result()).toMatchObject({ code: 2, stderr: expect.stringContaining("other arguments") });

  const { code, stdout, stderr } = await ask(...words, "--accept-edits", "-o", "json").result();
  expect([code, JSON.parse(stdout).operation.patch]).toEqual([0, { cents: 100 }]);
  expect(stderr).toContain("has already ended");
  expect((await ask("Refund all?", "--id", "edited").result()).code).toBe(3);
});

test.each([[[]], [["-o", "json", "--no-edits"]]])(
  "with %j it allows no edit, nor its requester's approval",
  async (more) => {
    const words = ["Refund?", "--operation", "refund", "--arguments", '{"cents": 4900}', "--requested-by", "ann"];
    const { process, id } = await waiting(...words, ...more);
    const ann = api(stack.url, await stack.token({ name: `ann ${id}`, person: "ann", role: "operator" }));
    expect((await ann.decide(id, "approve")).status).toBe(403);
    expect((await operator.decide(id, "approve", { patch: { cents: 100 } })).status).toBe(422);
    await operator.decide(id, "approve");
    expect(await process.exited).toBe(0);
  },
);

test("--again asks anew after an expiry, and a rerun joins that question", async () => {
  const words = ["Deploy?", "--id", "deploy-9f2", "--again"];
  expect(await ask(...words, "--ttl", "1ms").exited).toBe(2);
  const first = await waiting(...words);
  await first.process.kill();
  const second = await waiting(...words);
  expect([first.id, second.id]).toEqual(["deploy-9f2.again-1", "deploy-9f2.again-1"]);

  const stale = await stack.cli(["approve", "deploy-9f2"]).result();
  expect(stale).toMatchObject({ code: 3, stderr: expect.stringContaining("asked again as deploy-9f2.again-1") });
  await operator.decide(second.id, "deny");
  expect([await second.process.exited, await ask(...words).exited]).toEqual([1, 1]);
});

test.each(["SIGINT", "SIGTERM", "SIGHUP"])("%s exits with 3 and withdraws a question with no id", async (signal) => {
  const { process, id } = await waiting("Deploy?");
  expect(await process.kill(signal)).toBe(3);
  expect(await operator.read(id)).toMatchObject({ status: "cancelled", delivery: "delivered" });
});

test("a question with an id outlives the command", async () => {
  const { process } = await waiting("Deploy?", "--id", "kept");
  expect(await process.kill("SIGINT")).toBe(3);
  expect((await operator.decide("kept", "approve")).status).toBe(200);
  expect(await ask("Deploy?", "--id", "kept").exited).toBe(0);
});

test("a crash exits with 3, and a closed pipe does not turn a denial into 0", async () => {
  const fault = join(stack.tempDir(), "fault.cjs");
  writeFileSync(fault, 'process.on("SIGUSR2", () => { throw new Error("a fault"); });');
  const env = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken, NODE_OPTIONS: `--require ${fault}` };
  const crashing = stack.handraise(["ask", "Deploy?"], { env });
  await crashing.printed(/Waiting/);
  expect(await crashing.kill("SIGUSR2")).toBe(3);

  const { process, id } = await waiting("Deploy?");
  process.child.stdout.destroy();
  await operator.decide(id, "deny");
  expect(await process.exited).toBe(1);
});

test.concurrent.each([
  [["--help"], /Usage/],
  [["--version"], /unknown option/],
  [[" "], /question: must not be blank/],
  [["Deploy", "now?"], /too many arguments/],
  [["?", "--ttl", "10"], /with its unit/],
  [["?", "--id", ""], /--id.* empty/],
  [["?", "--requested-by", ""], /--requested-by.* empty/],
  [["?", "--again"], /--again needs --id/],
  [["?", "--operation", "pay", "--arguments", '{"to": "a", "to": "b"}'], /--arguments: The key "to" is repeated/],
  [["?", "--operation", "pay", "--arguments", '{"to": 12345678901234567890}'], /--arguments: The number .* too large/],
  [["?", "--context-file", "no-such-file"], /cannot read no-such-file \(ENOENT\)/],
  [["?", "--approver", "one", "--quorum", "2"], /2 approvals are needed/],
  [["?", "--token", stack.operatorToken], /role agent/],
])("mistake %# exits with 3 and says why", async (words, why) => {
  const process = ask(...words);
  expect(await process.exited).toBe(3);
  expect(process.output).toMatch(why);
});

test("a gateway that is not there is an error, but one that restarts is waited for", async () => {
  const nowhere = await ask("?", "--url", `http://127.0.0.1:${await freePort()}`, "--connect-timeout", "1s").result();
  expect(nowhere).toMatchObject({ code: 3, stderr: expect.stringMatching(/Cannot reach|did not answer/) });

  const { process, id } = await waiting("Which?", "--choice", "red", "--choice", "blue");
  const [gateway] = stack.all("gateway");
  await gateway.kill();
  await process.printed(/still waiting/);
  await gateway.start();
  await stack.cli(["approve", id, "--answer", "blue"]).exited;
  expect(await process.result()).toMatchObject({ code: 0, stdout: "blue\n" });
});

test("files are read in the encodings that editors and shells write, and policy flags arrive", async () => {
  const dir = stack.tempDir();
  writeFileSync(join(dir, "plan"), "\ufeffPlän\r\n", "utf16le");
  writeFileSync(join(dir, "arguments"), '\ufeff{"city": "Zürich"}\r\n');
  writeFileSync(join(dir, "latin"), "Plän", "latin1");
  const { id } = await waiting(
    ...["?", "--context-file", join(dir, "plan"), "--operation", "go", "--arguments", `@${join(dir, "arguments")}`],
    ...["--approver", "group:ops", "--quorum", "2", "--escalate-after", "1h30m", "--escalate-to", "on-call"],
  );
  const { context, operation, review, createdAt } = await operator.read(id);
  expect([context, operation.arguments]).toEqual(["Plän\r\n", { city: "Zürich" }]);
  expect(review.rules).toMatchObject([{ approvers: ["group:ops"], quorum: 2, escalateTo: ["on-call"] }]);
  expect(Date.parse(review.rules[0].escalatesAt) - Date.parse(createdAt)).toBe(5_400_000);
  expect((await ask("?", "--context-file", join(dir, "latin")).result()).stderr).toMatch(/Save it as UTF-8/);
});
