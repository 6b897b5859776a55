import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { startCollector } from "../observability/collector.ts";
import { api } from "../stack/api.ts";
import { freePort, ROOT, Scope } from "../stack/processes.ts";
import { SERVICES } from "../stack/services.ts";
import { ownScope, ownStack } from "../stack/vitest.ts";

const INSTALLING = { timeout: 900_000 };
const ENTRIES = readdirSync(join(ROOT, "libs/sdk/src/entries")).map((file) => basename(file, ".ts"));
const { peerDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const shared = new Scope();
afterAll(() => shared.close(), INSTALLING.timeout);

async function run(cwd, command, ...args) {
  const { NODE_EXTRA_CA_CERTS } = process.env;
  const env = {
    NODE_EXTRA_CA_CERTS,
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    npm_config_fund: "false",
  };
  const { code, stdout, stderr } = await shared.spawn(command, args, { cwd, env }).result();
  expect(code, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** The working tree without what git ignores. Building here leaves the `dist` that other tests run alone. */
function copyOfSource(...only: string[]) {
  const dir = shared.tempDir();
  const files = execFileSync("git", ["ls-files", "-zco", "--exclude-standard", ...only], {
    cwd: ROOT,
    encoding: "utf8",
  });
  for (const file of files.split("\0"))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(dir, file));
  return dir;
}

/** Saves installing the development tools again. The workspaces' links are relative, and so lead into the copy. */
function withOurTools(dir) {
  mkdirSync(join(dir, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules"))) {
    const [from, to] = [ROOT, dir].map((root) => join(root, "node_modules", name));
    if (/^(@handraise|\.handraise-lock)$/.test(name)) cpSync(from, to, { recursive: true, verbatimSymlinks: true });
    else symlinkSync(from, to);
  }
  return dir;
}

async function expectInbox(url) {
  const page = await (await fetch(url)).text();
  const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)[1], url));
  expect([script.status, script.headers.get("content-type")]).toEqual([200, expect.stringContaining("javascript")]);
}

/** Installs into a new project, and uses it as the README says. */
async function expectUsable(spec) {
  const scope = ownScope();
  const project = scope.tempDir();
  const write = (name, text) => writeFileSync(join(project, name), text);
  // A framework of any version, here one that does not exist yet, must not keep handraise from being installed.
  const dependencies = {};
  for (const name of Object.keys(peerDependencies)) {
    mkdirSync(join(project, "later", name), { recursive: true });
    write(`later/${name}/package.json`, JSON.stringify({ name, version: "99.0.0-beta.1" }));
    dependencies[name] = `file:later/${name}`;
  }
  write("package.json", JSON.stringify({ dependencies }));
  await run(project, "npm", "install");
  await run(project, "npm", "install", spec);
  expect(existsSync(join(project, "node_modules/handraise/dist/bundled/node_modules/tar/LICENSE.md"))).toBe(true);

  const ports = ["--port", String(await freePort()), "--nats-port", String(await freePort())];
  const collector = await startCollector(scope);
  const bin = join(project, "node_modules/.bin/handraise");
  const up = scope.spawn(bin, ["up", ...ports], { cwd: project, env: collector.env });
  scope.defer(() => up.kill("SIGTERM"));
  await up.printed(/Ctrl-C/);
  const { url, operatorToken } = JSON.parse(readFileSync(join(project, ".handraise/connection.json"), "utf8"));
  await expectInbox(url);

  const operator = api(url, operatorToken);
  const loaders = {
    "agent.mjs": 'import { connect } from "handraise"',
    "agent.cjs": 'const { connect } = require("handraise")',
  };
  for (const [id, load] of Object.entries(loaders)) {
    const ask = `console.log(await agent.confirm("Go?", { id: "${id}" })); await agent.close();`;
    write(id, `${load}; connect({ agentId: "a", nats: ${id === "agent.cjs"} }).then(async (agent) => { ${ask} });`);
    const agent = run(project, process.execPath, id);
    await Promise.race([agent, expect.poll(() => operator.read(id)).toBeDefined()]);
    await run(project, "npx", "--no", "handraise", "approve", id);
    expect(await agent).toBe("true\n");
  }

  // These two run on packages that are inside the command.
  await expect.poll(() => collector.spans().length).toBeGreaterThan(0);
  const mcp = scope.spawn(bin, ["mcp"], { cwd: project });
  mcp.child.stdin.write('{"jsonrpc":"2.0","id":1,"method":"tools/list"}\n');
  await mcp.printed(/"inputSchema"/);

  // The adapters' frameworks are the user's own, so they are lent from here only now.
  for (const name of [...Object.keys(peerDependencies), "@types/node"]) {
    const target = join(project, "node_modules", name);
    mkdirSync(join(target, ".."), { recursive: true });
    rmSync(target, { recursive: true, force: true });
    symlinkSync(join(ROOT, "node_modules", name), target);
  }
  const names = JSON.stringify(ENTRIES.map((entry) => (entry === "index" ? "handraise" : `handraise/${entry}`)));
  write(
    "entries.cjs",
    `const assert = require("node:assert");
    for (const name of ${names}) import(name).then((esm) => assert.deepEqual(Object.keys(require(name)).sort(), Object.keys(esm)));`,
  );
  await run(project, process.execPath, "entries.cjs");

  const typed = `${JSON.parse(names)
    .map((name, index) => `export * as entry${index} from "${name}";`)
    .join("\n")}
    import { connect } from "handraise";
    export const choice: Promise<"a" | "b" | null> = connect().then((agent) => agent.choose("Which?", ["a", "b"]));
    connect().then((agent) => agent.ask({ question: "Go?", ttl: 5 }));`;
  for (const file of ["typed.mts", "typed.cts"]) write(file, typed);
  const tsc = [
    join(ROOT, "node_modules/typescript/bin/tsc"),
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--types",
    "node",
  ];
  const { stdout } = await scope.spawn(process.execPath, [...tsc, "typed.mts", "typed.cts"], { cwd: project }).result();
  // Our declarations are checked too. Other packages' are theirs to get right.
  expect(stdout.split("\n").filter((line) => /^(typed|error|node_modules\/handraise\/)/.test(line))).toEqual([
    expect.stringMatching(/^typed.cts.*'ttl' does not exist/),
    expect.stringMatching(/^typed.mts.*'ttl' does not exist/),
  ]);
}

test("the package from npm pack runs the main job, and imports with its types both ways", INSTALLING, async () => {
  const source = withOurTools(copyOfSource());
  const tarball = (await run(source, "npm", "pack", "--silent")).trim().split("\n").at(-1);
  await expectUsable(join(source, tarball));
});

test("so does an install from a git URL", INSTALLING, async () => {
  const source = copyOfSource();
  await run(source, "git", "init", "-q");
  await run(source, "git", "add", ".");
  await run(source, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Source");
  await expectUsable(`git+file://${source}`);
});

test("each service runs from what the image holds, and may write nowhere", INSTALLING, async () => {
  const image = shared.tempDir();
  const context = readFileSync(join(ROOT, ".dockerignore"), "utf8").match(/(?<=^!).+/gm);
  await run(withOurTools(copyOfSource(...context)), "node", "scripts/image.mjs", image);
  const app = join(image, "opt/handraise");
  expect(readdirSync(join(app, "bundled/node_modules/fastify")).sort()).toEqual(["LICENSE", "package.json"]);

  const stack = await ownStack({ services: [] });
  const permission = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const network = process.allowedNodeEnvironmentFlags.has("--allow-net") ? "--allow-net" : "";
  // These two load their code late, and by name.
  const collector = await startCollector(stack);
  const workers = join(stack.tempDir(), "workers.yaml");
  writeFileSync(workers, "workers: [{ id: voice, healer: { kind: command, argv: [/bin/true] } }]");
  const env = {
    ...stack.env,
    ...collector.env,
    HANDRAISE_WORKERS: workers,
    NODE_OPTIONS: `${permission} --allow-fs-read=* ${network}`,
    LIVEKIT_URL: `ws://127.0.0.1:${await freePort()}`,
    LIVEKIT_API_KEY: "key",
    LIVEKIT_API_SECRET: "a-secret-for-a-server-that-is-down",
  };
  const start = async (name) => {
    const port = await freePort();
    await stack
      .spawn(join(app, "bin/handraise"), ["serve", name, "--port", String(port)], { env, cwd: image })
      .printed(/"msg":"ready"/);
    return [name, `http://127.0.0.1:${port}`];
  };
  const { gateway } = Object.fromEntries(await Promise.all(Object.keys(SERVICES).map(start)));
  await expectInbox(gateway);
  await api(gateway, stack.agentToken).ask({ id: "image", question: "Go?" });
  expect((await api(gateway, stack.operatorToken).decide("image", "approve")).body.intervention.status).toBe(
    "approved",
  );
  await expect.poll(() => collector.spans().map(({ service }) => service)).toContain("handraise-intervention");
});
