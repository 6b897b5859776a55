import { type Command, Option } from "commander";
import { dataOption, outputOption } from "../options.ts";
import { type Format, printResult } from "../output/index.ts";
import type { DoctorOptions } from "./doctor.ts";
import type { Finding } from "./finding.ts";

const lines = ({ check, status, detail, fix }: Finding) =>
  `${status.padEnd(8)}${check.padEnd(12)}${detail}${fix ? `\n${"".padEnd(20)}${fix}` : ""}`;

export function doctorCommand(program: Command): void {
  const monitor = new Option("--monitor <urls>", "the monitoring ports of the NATS servers, separated by commas");
  program
    .command("doctor")
    .summary("check NATS, durability, clocks, LiveKit and tokens; exits 1 if a check fails")
    .description(
      "Check NATS, durability, clocks, LiveKit and tokens; exits 1 if a check fails. It prints the fix under " +
        "each finding, and changes nothing.\n\n" +
        "It fails if NATS refuses the login or lacks something, if a stream is missing or a restore unfinished, " +
        "if a server does not sync every write, if 95% of the store is used, if clocks are 30 s apart, if no " +
        "intervention service answers, if no operator's token is valid, or if the gateway or LiveKit cannot be " +
        "reached. It warns at 80% of the store, at clocks 1 s apart, at a cluster with under three copies or one " +
        "that is behind, at a bridge that is gone, and if no agent's token is valid.\n\n" +
        "Only --round-trip stores something: a question in the namespace handraise-doctor, which notifications " +
        "and policies see too, and two tokens that it then revokes.",
    )
    .addOption(monitor.env("NATS_MONITOR_URL"))
    .option("--round-trip <url>", "also ask, decide and resume a question through the gateway at this address")
    .addOption(dataOption())
    .addOption(outputOption())
    .action(async (options: DoctorOptions & Format) => {
      const findings = await (await import("./doctor.ts")).examine(options);
      printResult(options, { findings }, () => findings.map(lines).join("\n"));
      if (findings.some(({ status }) => status === "fail")) process.exitCode = 1;
    });
}
