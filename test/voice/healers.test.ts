import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { healerFor } from "@handraise/supervisors";
import { afterEach, describe, expect, test, vi } from "vitest";
import { ownScope, ownStack } from "../stack/vitest.ts";
import { Fleet } from "./fleet.ts";
import { recorder } from "./recorder.ts";

const signal = new AbortController().signal;
afterEach(() => vi.unstubAllEnvs());

function recorded(healer) {
  const scope = ownScope();
  const [tools, home] = [recorder(scope), scope.tempDir()];
  vi.stubEnv("PATH", tools.PATH);
  vi.stubEnv("HOME", home);
  return { tools, home, healer: healerFor({ healer, dir: home }) };
}

describe("launchd", () => {
  const config = { kind: "launchd", label: "com.example.voice", uid: 501 };
  const printed = (...lines) =>
    ["gui/501/com.example.voice = {", "\tcoalition = {", "\t\tstate = active", "\t}", ...lines, "}"].join("\n");

  test("restarts with kickstart, and passes on a refusal", async () => {
    const { tools, healer } = recorded(config);
    await healer.restart(signal);
    expect(tools.calls()).toEqual(["launchctl kickstart -k gui/501/com.example.voice"]);
    tools.answer("launchctl", "kickstart", "Could not find service", 113);
    await expect(healer.restart(signal)).rejects.toThrow("launchctl exited with 113: Could not find service");
  });

  test("reads the job's own state and log files", async () => {
    const { tools, healer } = recorded(config);
    tools.answer("launchctl", "print", printed("\tstate = running", "\tpid = 812", "\tstdout path = /a b.log"));
    expect(await healer.inspect(signal)).toEqual({ state: "running", detail: "running, pid 812" });
    expect(await healer.logs({ lines: 5, follow: true })).toEqual(["tail", "-n", "5", "-F", "/a b.log"]);
    tools.answer("launchctl", "print", printed("\tstate = spawn scheduled", "\tlast exit code = 1"));
    expect(await healer.inspect(signal)).toEqual({ state: "down", detail: "spawn scheduled, last exit code 1" });
  });

  test("tells a job that was booted out from a wrong label", async () => {
    const { tools, healer, home } = recorded(config);
    tools.answer("launchctl", "print", "Could not find service", 113);
    expect((await healer.inspect(signal)).state).toBe("unknown");
    mkdirSync(join(home, "Library/LaunchAgents"), { recursive: true });
    writeFileSync(join(home, "Library/LaunchAgents/com.example.voice.plist"), "");
    expect((await healer.inspect(signal)).state).toBe("stopped");
  });
});

describe("systemd", () => {
  const shown = (load, active, sub, pid) =>
    `MainPID=${pid}\nResult=success\nLoadState=${load}\nActiveState=${active}\nSubState=${sub}\n`;

  test.each([
    ["running", shown("loaded", "active", "running", 812)],
    ["down", shown("loaded", "activating", "auto-restart", 0)],
    ["down", shown("loaded", "failed", "failed", 0)],
    ["stopped", shown("loaded", "inactive", "dead", 0)],
    ["stopped", shown("loaded", "deactivating", "stop-sigterm", 812)],
    ["unknown", shown("not-found", "inactive", "dead", 0)],
  ])("reads %s (%#)", async (state, output) => {
    const { tools, healer } = recorded({ kind: "systemd", unit: "voice", scope: "system" });
    tools.answer("systemctl", "show", output);
    expect((await healer.inspect(signal)).state).toBe(state);
  });

  test("the watchdog leaves a stopped unit alone, and restarts it once it is running and silent", async () => {
    const stack = await ownStack({ services: ["gateway"] });
    const tools = recorder(stack);
    tools.answer("systemctl", "show", shown("loaded", "inactive", "dead", 0));
    const healer = { kind: "systemd", unit: "voice.service", scope: "user" };
    const fleet = new Fleet(stack).list({ id: "w", staleAfterMs: 1000, healer });
    await fleet.watchdog({ PATH: tools.PATH });
    const restarts = () => tools.calls().filter((call) => !call.includes(" show "));

    await expect.poll(() => tools.calls().length).toBeGreaterThan(5);
    expect([await fleet.status("w"), restarts()]).toEqual(["stopped", []]);
    tools.answer("systemctl", "show", shown("loaded", "active", "running", 812));
    await expect.poll(restarts).toEqual(["systemctl --user --no-ask-password restart voice.service"]);

    await stack.handraise(["voice", "logs", "-f"], { env: { PATH: tools.PATH, HANDRAISE_WORKERS: fleet.file } }).exited;
    expect(tools.calls()).toContain("journalctl --no-pager --user-unit=voice.service --lines=100 --follow");
  });
});

describe("kubernetes", () => {
  async function cluster(status, answer) {
    const scope = ownScope();
    const dir = scope.tempDir();
    const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out ca.crt ${subject}`;
    execFileSync("openssl", request.split(" "), { cwd: dir, stdio: "ignore" });
    writeFileSync(join(dir, "token"), "first\n");
    writeFileSync(join(dir, "namespace"), "voice");
    const calls = [];
    const tls = { key: readFileSync(join(dir, "key")), cert: readFileSync(join(dir, "ca.crt")) };
    const server = createServer(tls, async (incoming, response) => {
      const { method, url, headers } = incoming;
      calls.push({ method, url, headers, body: JSON.parse((await text(incoming)) || "null") });
      response.writeHead(status, { connection: "close" }).end(JSON.stringify(answer));
    });
    vi.stubEnv("KUBERNETES_SERVICE_HOST", "127.0.0.1");
    vi.stubEnv("KUBERNETES_SERVICE_PORT", String(await scope.listen(server)));
    const healer = healerFor({ healer: { kind: "kubernetes", deployment: "agent", serviceAccountDir: dir }, dir });
    return { calls, dir, healer };
  }

  test("a restart is a get and a patch of that one Deployment, with the current token", async () => {
    const { calls, dir, healer } = await cluster(200, { spec: { replicas: 2 }, status: { readyReplicas: 1 } });
    expect(await healer.inspect(signal)).toEqual({ state: "running", detail: "1 of 2 ready" });
    writeFileSync(join(dir, "token"), "second");
    await healer.restart(signal);

    const url = "/apis/apps/v1/namespaces/voice/deployments/agent";
    const annotations = { "kubectl.kubernetes.io/restartedAt": expect.stringMatching(/^\d{4}-.*Z$/) };
    expect(calls).toMatchObject([
      { method: "GET", url, headers: { authorization: "Bearer first" } },
      { method: "GET", url },
      {
        method: "PATCH",
        url,
        headers: { authorization: "Bearer second", "content-type": "application/strategic-merge-patch+json" },
        body: { spec: { template: { metadata: { annotations } } } },
      },
    ]);
  });

  test.each([
    [200, { spec: { replicas: 0 } }, "scaled to 0"],
    [200, { spec: { replicas: 1, paused: true } }, "is paused"],
    [403, { kind: "Status", message: 'deployments.apps "agent" is forbidden' }, '403: deployments.apps "agent"'],
  ])("says why it cannot restart (%#)", async (status, answer, reason) => {
    const { calls, healer } = await cluster(status, answer);
    await expect(healer.restart(signal)).rejects.toThrow(reason);
    expect(calls.map(({ method }) => method)).toEqual(["GET"]);
  });
});

describe("command", () => {
  test("its words reach the program as they are", async () => {
    const argv = ["sh", "-c", 'printf %s "$1" > got', "sh", "$HOME; `id` *"];
    const { healer, home } = recorded({ kind: "command", argv });
    await healer.restart(signal);
    expect(readFileSync(join(home, "got"), "utf8")).toBe("$HOME; `id` *");
  });

  test("a program that is missing is named", async () => {
    const { healer } = recorded({ kind: "command", argv: ["./restart.sh"] });
    await expect(healer.restart(signal)).rejects.toThrow("Cannot run ./restart.sh (ENOENT).");
  });
});
