import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { launch } from "../enforcement/running.ts";
import { ROOT } from "../stack/processes.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { confined } from "./confined.ts";
import { claudeCode, codex, gemini } from "./hosts.ts";
import { findHosts, HOW_TO_GET_HOSTS } from "./packages.ts";
import { newPerson, PATH } from "./person.ts";
import { startHost } from "./session.ts";

const packages = await findHosts();
const stack = await sharedStack();
const withHosts = test.skipIf(missing(packages, HOW_TO_GET_HOSTS)).concurrent;

withHosts("the hosts' network has loopback, and no route out", async () => {
  const interfaces = await launch(...(await confined(stack, [], ["cat", "/proc/net/dev"])), { env: { PATH } }).ended;
  expect(interfaces).toContain("lo:");
  const routes = await launch(...(await confined(stack, [], ["cat", "/proc/net/route"])), { env: { PATH } }).ended;
  expect(routes.trim().split("\n")).toEqual([expect.stringMatching(/^Iface/)]);
});

const write = (name: string) => (file_path: string) => ({ name, input: { file_path, content: "as asked\n" } });
const patch = (path: string, line = "as asked") => `*** Begin Patch\n*** Add File: ${path}\n+${line}\n*** End Patch`;

withHosts.for([
  {
    host: claudeCode,
    read: (file_path) => ({ name: "Read", input: { file_path } }),
    write: write("Write"),
    edit: () => ({ content: "as edited\n" }),
    exitCode: "failed",
  },
  {
    host: codex,
    read: () => codex.shell("ls"),
    write: (path) => ({ name: "apply_patch", input: patch(path) }),
    edit: (path) => ({ command: patch(path, "as edited") }),
    exitCode: "succeeded",
  },
  {
    host: gemini,
    read: (file_path) => ({ name: "read_file", input: { file_path } }),
    write: write("write_file"),
    edit: () => ({ content: "as edited\n" }),
    exitCode: "failed",
  },
])("a session of $host.name", { timeout: 400_000 }, async ({ host, read, write, edit, exitCode }) => {
  const person = await newPerson(stack, { agentId: `${host.name}:me`, folder: "it's my $HOME" });
  const { home, project, hook, question, questions, decide } = person;
  const [given, written] = [join(project, "given.txt"), join(project, "written.txt")];
  writeFileSync(given, "given.txt is here\n");
  const { stdout } = await hook(["install", host.name, "--scope", "project", "--wait", "0", "-o", "json"]).result;
  const installed = JSON.parse(stdout);
  await person.apply(installed.policy);
  // A copy of the script, which the last turns break.
  const [script, copy] = [join(ROOT, "dist/handraise-hook.cjs"), join(stack.tempDir(), "handraise-hook.cjs")];
  writeFileSync(copy, readFileSync(script));
  writeFileSync(installed.settings, readFileSync(installed.settings, "utf8").replaceAll(script, copy));

  const turns = [
    () => read(given),
    () => write(written),
    async () => decide(await question(), "approve", { patch: edit(written) }).then(() => write(written)),
    () => host.shell("exit 3"),
    async () => decide(await question(), "approve").then(() => host.shell("exit 3")),
    () => {
      writeFileSync(copy, "");
      return host.shell("touch unasked");
    },
    () => {
      // Gemini CLI has no setting that blocks a call whose hook's shell is killed.
      if (host !== gemini) writeFileSync(copy, 'process.kill(process.ppid, "SIGKILL")');
      return host.shell("touch unasked");
    },
  ];
  const told: string[] = [];
  const running = await startHost(stack, host, { packages, home, url: stack.url }, async (turn, results) => {
    told.push(results.at(-1));
    return turns[turn] && [await turns[turn]()];
  });
  const output = await running.ended;

  expect(told.slice(1, -1), output).toEqual(
    [/given\.txt/, /same call again/, /written\.txt/, /same call again/, /code:? 3/i, /gave no answer/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
  expect(readFileSync(written, "utf8")).toBe("as edited\n");
  expect(existsSync(join(project, "unasked"))).toBe(false);
  const asked = (await questions()).sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  expect(asked.map(({ decision, execution }) => [decision.by.id.split(":")[0], execution.status])).toEqual([
    ["policy", "succeeded"],
    ["operator", "succeeded"],
    ["operator", exitCode],
  ]);
  expect(asked.slice(1).map(({ view }) => view[0].kind)).toEqual([expect.stringMatching(/code|patch/), "shell"]);
});
