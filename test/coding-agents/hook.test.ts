import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { freePort, ROOT } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { commandIn, newPerson } from "./person.ts";

const stack = await sharedStack();
const SCRIPT = join(ROOT, "dist/handraise-hook.cjs");

const event = (more = {}) =>
  JSON.stringify({ session_id: "s1", cwd: "/", tool_name: "Bash", tool_input: { command: "make" }, ...more });
const verdictOf = ({ stdout }) => JSON.parse(stdout).hookSpecificOutput;
const denial = (reason: RegExp) => ({
  permissionDecision: "deny",
  permissionDecisionReason: expect.stringMatching(reason),
});

describe.concurrent("waiting", () => {
  test("after --wait the same call joins its question, runs once, and is reported", async () => {
    const { hook, question, decide, questions } = await newPerson(stack);
    const call = (more: object) => hook(["claude-code", "--wait", "0"], { input: event(more) }).result;
    expect(verdictOf(await call({ tool_use_id: "a" }))).toMatchObject(denial(/same call again/));
    expect(verdictOf(await call({ tool_use_id: "b" }))).toMatchObject(denial(/same call again/));
    const asked = await question();
    expect(asked).toMatchObject({ sessionId: "s1", operation: { name: "Bash", arguments: { command: "make" } } });
    await decide(asked, "approve");

    // The approval is for that folder and that session alone.
    for (const other of [{ cwd: "/usr" }, { session_id: "s2" }]) {
      expect(verdictOf(await call(other))).toMatchObject(denial(/same call again/));
    }
    expect(verdictOf(await call({ tool_use_id: "c" })).permissionDecision).toBe("allow");
    expect(verdictOf(await call({ tool_use_id: "d" }))).toMatchObject(denial(/same call again/));

    await call({ tool_use_id: "c", hook_event_name: "PostToolUseFailure", error: "Exit code 3\nprivate output" });
    expect((await questions("approved"))[0].execution).toMatchObject({ status: "failed", summary: "Exit code 3." });
  });

  test.for(["SIGTERM", "SIGINT", "SIGHUP"])("%s denies the call and withdraws its question", async (signal) => {
    const { hook, question } = await newPerson(stack);
    const { child, result } = hook(["claude-code", "--wait", "1h"], { input: event() });
    await question();
    child.kill(signal);
    expect(await result).toMatchObject({ code: 2, stderr: expect.stringContaining(signal) });
    await question("cancelled");
  });

  test.for([
    ["codex", { workdir: "/usr" }, /only a new text for \\?"command/],
    ["gemini", { command: null }, /cannot take away/],
  ])("an edit that %s would not apply is a denial, and is not redeemed", async ([host, patch, reason]) => {
    const { hook, question, decide, questions } = await newPerson(stack);
    const { result } = hook([host, "--wait", "1h"], { input: event() });
    await decide(await question(), "approve", { patch });
    const { stdout, stderr } = await result;
    expect(stdout + stderr).toMatch(reason);
    expect((await questions())[0].execution).toBeUndefined();
  });
});

const EDIT = { old_string: "a", new_string: "b" };
const diffAt = (at) => ({ kind: "diff", before: `${at}/old_string`, after: `${at}/new_string` });
test.concurrent.for([
  ["claude-code", "MultiEdit", { edits: [EDIT, { old_string: 1 }, EDIT] }, [diffAt("/edits/0"), diffAt("/edits/2")]],
  ["claude-code", "Bash", { command: ["ls"] }, undefined],
  ["codex", "apply_patch", { command: "*** Begin Patch" }, [{ kind: "patch", text: "/command" }]],
  ["gemini", "run_shell_command", { command: "ls" }, [{ kind: "shell", text: "/command" }]],
])("%s asks about %s with the views that its input allows", async ([host, tool_name, tool_input, view]) => {
  const { hook, question } = await newPerson(stack);
  await hook([host, "--wait", "0"], { input: event({ tool_name, tool_input }) }).result;
  expect((await question()).view).toEqual(view);
});

test("an edit is a denial where the host's shell would hide it", async () => {
  const { home, hook, access, question, decide } = await newPerson(stack);
  writeFileSync(join(home, "start-up"), "echo Welcome");
  const env = { ...access, SHELL: "/bin/bash", BASH_ENV: join(home, "start-up"), SHLVL: "2" };
  const { result } = hook(["codex", "--wait", "1h"], { env, input: event() });
  await decide(await question(), "approve", { patch: { command: "make test" } });
  expect(await result).toMatchObject({ code: 2, stderr: expect.stringContaining("prints something") });
});

describe.concurrent("it fails closed", async () => {
  const person = await newPerson(stack);
  const closed = `http://127.0.0.1:${await freePort()}`;
  const impostor = await stack.listen(createServer((_request, response) => response.end("{}")));
  const using = (more: object) => ({ env: { ...person.access, ...more } });

  test.for([
    ["handraise is down", [], using({ HANDRAISE_URL: closed }), /Cannot reach handraise/],
    ["something else answers", [], using({ HANDRAISE_URL: `http://127.0.0.1:${impostor}` }), /did not run/],
    ["the token is wrong", [], using({ HANDRAISE_TOKEN: "wrong" }), /token/],
    ["the token is an operator's", [], using({ HANDRAISE_TOKEN: stack.operatorToken }), /agent/],
    ["it is not installed", [], { env: {} }, /hook install/],
    ["a flag is unknown", ["--token=hush"], {}, /--token is not understood/],
    ["help is asked for", ["--help"], {}, /Use: handraise hook/],
    ["a time has no unit", ["--wait", "5"], {}, /--wait: Give a length/],
    ["the input is empty", [], { input: "" }, /input/],
    ["the input is cut short", [], { input: event().slice(0, -5) }, /input/],
    ["the input is null", [], { input: "null" }, /no tool_name/],
    ["the input is not text", [], { input: Buffer.from([0xc3, 0x28]) }, /not text/],
    ["the tool's input is text", [], { input: event({ tool_input: "make" }) }, /not an object/],
    ["the event is another", [], { input: event({ hook_event_name: "Stop" }) }, /event PreToolUse/],
    ["a number would be rounded", [], { input: event().replace('"make"', "12345678901234567891") }, /number/],
    ["the call is large", [], { input: event({ tool_input: { content: "x".repeat(600_000) } }) }, /512 KiB/],
    ["the input is huge", [], { input: " ".repeat(40_000_000) }, /32 MiB/],
    ["the input never ends", [], { input: undefined }, /out of time/],
  ])("when %s", async ([, flags, options, reason]) => {
    const result = await person.hook(["claude-code", "--wait", "0", ...flags], { input: event(), ...options }).result;
    expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(reason) });
    expect(verdictOf(result)).toMatchObject(denial(reason));
    expect(await person.questions()).toEqual([]);
  });

  test.for([[["claude"]], [[]]])("when the host is %j", async ([args]) => {
    expect(await person.hook(args).result).toMatchObject({ code: 2, stderr: expect.stringContaining("claude-code") });
  });

  test("it never takes a token from connection.json", async () => {
    const { project, token, hook, questions } = await newPerson(stack);
    mkdirSync(join(project, ".handraise"));
    writeFileSync(join(project, ".handraise/connection.json"), JSON.stringify({ url: stack.url, agentToken: token }));
    expect((await hook(["gemini", "--wait", "0"], { env: {}, input: event() }).result).code).toBe(2);
    expect(await questions()).toEqual([]);
  });
});

describe.concurrent("the installed command line", () => {
  async function installed() {
    const person = await newPerson(stack, { folder: `it's "my" $HOME ü` });
    expect(await person.hook(["install", "gemini"]).result).toMatchObject({ code: 0 });
    const command = commandIn(join(person.home, ".gemini/settings.json"), "BeforeTool");
    return { ...person, command, run: (line = command) => person.start("bash", ["-c", line], { input: event() }) };
  }

  test("denies when Node or the script is missing, empty or broken", async () => {
    const { command, run } = await installed();
    const dir = stack.tempDir();
    writeFileSync(join(dir, "empty.cjs"), "");
    writeFileSync(join(dir, "cut.cjs"), readFileSync(SCRIPT).subarray(0, 5000));
    const scripts = ["empty.cjs", "cut.cjs", "gone.cjs"].map((name) => command.replace(SCRIPT, join(dir, name)));
    for (const line of [command.replace(process.execPath, join(dir, "node")), ...scripts]) {
      expect(await run(line).result).toMatchObject({
        code: 2,
        stdout: "",
        stderr: expect.stringContaining("no answer"),
      });
    }
  });

  test("denies when the hook is killed, or all of its process group is told to end", async () => {
    const { run, question } = await installed();
    const killed = run();
    await question();
    const hook = readFileSync(`/proc/${killed.child.pid}/task/${killed.child.pid}/children`, "utf8");
    process.kill(Number(hook), "SIGKILL");
    expect(await killed.result).toMatchObject({ code: 2, stderr: expect.stringContaining("no answer") });

    const other = await installed();
    const ended = other.run();
    await other.question();
    process.kill(-ended.child.pid, "SIGTERM");
    expect(await ended.result).toMatchObject({ code: 2, stderr: expect.stringContaining("SIGTERM") });
  });

  test("withdraws its question when the host is killed, and its shells live on", async () => {
    const { start, command, question } = await installed();
    const host = 'require("child_process").spawnSync("bash", ["-c", process.argv[1] + "; :"], { stdio: "inherit" })';
    const { child } = start(process.execPath, ["-e", host, command], { input: event() });
    await question();
    child.kill("SIGKILL");
    await question("cancelled");
  });

  test("withdraws its question when the host kills only the shell", async () => {
    const { run, question } = await installed();
    const { child } = run();
    await question();
    child.kill("SIGKILL");
    await question("cancelled");
  });
});
