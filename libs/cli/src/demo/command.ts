import type { Command } from "commander";
import { connectionOptions, filled } from "../options.ts";
import type { DemoOptions } from "./demo.ts";

export function demoCommand(program: Command): void {
  // HANDRAISE_NAMESPACE does not apply, so that the demo stays out of real work.
  connectionOptions(program.command("demo"))
    .description("start four agents that ask about a refund, a shell command, a file edit and a form")
    .option("-n, --namespace <name>", "where they ask", filled, "demo")
    .action(async (options: DemoOptions) => (await import("./demo.ts")).demo(options));
}
