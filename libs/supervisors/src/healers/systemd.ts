import type { Supervision } from "@handraise/contracts";
import { z } from "zod";
import { runOrFail } from "../run.ts";
import type { Healer } from "./healer.ts";

export const SystemdConfig = z.strictObject({
  kind: z.literal("systemd").describe("Runs `systemctl restart`."),
  // systemctl would take a `*` for a pattern, and a leading `-` for an option.
  unit: z.string().regex(/^\w[\w.@:-]{0,199}$/, "expected a unit such as voice-agent.service"),
  scope: z
    .enum(["system", "user"])
    .default("system")
    .describe("For `system` the watchdog needs root, or a polkit rule for that unit."),
});

function supervisionIn(shown: string): Supervision {
  const { LoadState, ActiveState, SubState, MainPID, Result }: Record<string, string | undefined> = Object.fromEntries(
    shown.split("\n").map((line) => line.split("=")),
  );
  if (LoadState === "masked") return { state: "stopped", detail: "masked" };
  if (LoadState !== "loaded") return { state: "unknown", detail: LoadState ?? "systemctl printed no state" };
  const detail = `${ActiveState} (${SubState})`;
  if (Number(MainPID) > 0 && ActiveState !== "deactivating") {
    return { state: "running", detail: `${detail}, pid ${MainPID}` };
  }
  if (ActiveState === "inactive" || ActiveState === "deactivating") return { state: "stopped", detail };
  return { state: "down", detail: `${detail}, result ${Result}` };
}

export function systemdHealer({ unit, scope }: z.infer<typeof SystemdConfig>): Healer {
  const label = unit.replace(/\.service$/, "");
  const service = `${label}.service`;
  const systemctl = ["systemctl", `--${scope}`, "--no-ask-password"];
  return {
    async restart(signal) {
      await runOrFail([...systemctl, "restart", service], { signal });
    },
    async inspect(signal) {
      const properties = "--property=LoadState,ActiveState,SubState,MainPID,Result";
      return supervisionIn(await runOrFail([...systemctl, "show", properties, service], { signal }));
    },
    logs: async ({ lines, follow }) => [
      ...["journalctl", "--no-pager", `--${scope === "user" ? "user-unit" : "unit"}=${service}`, `--lines=${lines}`],
      ...(follow ? ["--follow"] : []),
    ],
    installation: ["--supervisor", "systemd", "--label", label, "--scope", scope],
  };
}
