import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { failureOf, run, runOrFail } from "../run.ts";
import { type Healer, tail } from "./healer.ts";

const NO_SUCH_SERVICE = 113;

export const LaunchdConfig = z.strictObject({
  kind: z.literal("launchd").describe("Runs `launchctl kickstart -k gui/<uid>/<label>`."),
  label: z.string().regex(/^\w[\w.-]{0,199}$/, "expected a label such as com.example.voice-agent"),
  uid: z.int().nonnegative().optional().describe("The default is the watchdog's."),
});

/** Only the job's own lines, which are one tab in. Nested blocks have a `state` too. */
const field = (printed: string, name: string) => new RegExp(`^\\t${name} = (.*)$`, "m").exec(printed)?.[1];

export function launchdHealer({ label, uid = process.getuid?.() }: z.infer<typeof LaunchdConfig>): Healer {
  const target = `gui/${uid}/${label}`;
  const print = ["launchctl", "print", target];
  return {
    async restart(signal) {
      await runOrFail(["launchctl", "kickstart", "-k", target], { signal });
    },
    async inspect(signal) {
      const ran = await run(print, { signal });
      if (ran.code === NO_SUCH_SERVICE) {
        // With KeepAlive, booting a job out is the only way to stop it. Without a plist the label is wrong.
        const installed = existsSync(join(homedir(), "Library/LaunchAgents", `${label}.plist`));
        return installed ? { state: "stopped", detail: "booted out" } : { state: "unknown", detail: "not installed" };
      }
      if (ran.code !== 0) throw failureOf(print, ran);
      const [state, pid, code] = ["state", "pid", "last exit code"].map((name) => field(ran.stdout, name));
      if (!state) return { state: "unknown", detail: "launchctl printed no state" };
      if (pid) return { state: "running", detail: `${state}, pid ${pid}` };
      return { state: "down", detail: code ? `${state}, last exit code ${code}` : state };
    },
    async logs(options) {
      const { stdout } = await run(print, { signal: AbortSignal.timeout(10_000) });
      const files = new Set(["stdout path", "stderr path"].flatMap((name) => field(stdout, name) ?? []));
      return tail(files.size > 0 ? [...files] : [join(homedir(), "Library/Logs", `${label}.log`)], options);
    },
    installation: ["--supervisor", "launchd", "--label", label, "--uid", String(uid)],
  };
}
