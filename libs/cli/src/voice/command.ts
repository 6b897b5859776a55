import { type Command, Option } from "commander";
import { type ClientOptions, clientCommand, duration, namespaceOption, wholeNumber } from "../options.ts";

const workersOption = () => new Option("--workers <file>", "the workers file").env("HANDRAISE_WORKERS");

/** A worker's id may be left out wherever there is only one. */
export function voiceCommand(program: Command): void {
  const voice = program.command("voice").description("check, restart and install voice workers");
  const onThisHost = (usage: string) => voice.command(usage).addOption(workersOption()).addOption(namespaceOption());

  clientCommand(voice, "status [worker]")
    .description("supervisor state, heartbeat age, recent calls and heals; exits 1 unless all are healthy")
    .addOption(workersOption())
    .action(async (id, options) => (await import("./status.ts")).status(id, options));

  clientCommand(voice, "restart [worker]")
    .description("heal it now, and wait until it reports in; exits 1 if it does not")
    .option("--no-wait", "return once the watchdog has the order")
    .action(async (id, options) => (await import("./orders.ts")).restart(id, options));

  for (const [action, name, description] of [
    ["pause", "pause [worker]", "stop healing it, so that it can be stopped or maintained; the worker itself goes on"],
    ["resume", "resume [worker]", "heal it again"],
    ["forget", "forget <worker>", "drop a worker that no running watchdog lists any more"],
  ] as const) {
    clientCommand(voice, name)
      .description(description)
      .action(async (id: string | undefined, options: ClientOptions) =>
        (await import("./orders.ts")).order(action, id, options),
      );
  }

  onThisHost("logs [worker]")
    .description("its logs, from its supervisor")
    .option("-f, --follow", "keep printing new lines", false)
    .option("--lines <n>", "how many earlier lines", wholeNumber(0), 100)
    .action(async (id, options) => (await import("./supervisor.ts")).logs(id, options));

  clientCommand(voice, "test-call [worker]")
    .summary("call as a SIP participant, and time the agent; exits 1 if none joins and speaks")
    .description(
      "Call as a SIP participant, and time the agent; exits 1 if none joins and speaks. It needs the LIVEKIT_ " +
        "variables and the package @livekit/rtc-node. The room matches the worker's `rooms`, so an unanswered " +
        "test counts as a missed call. With --agent-name and no worker it uses another room, and works while " +
        "handraise is down.",
    )
    .option("--room <name>", "the new room's name (default: one that fits the worker's rooms)")
    .option("--agent-name <name>", "the agent to dispatch (default: the worker's agentName)")
    .option("--timeout <time>", "how long to wait for the agent and its audio", duration, 15_000)
    .option("--no-audio", "for an agent that waits for the caller to speak: joining is enough")
    .option("--trunk <id>", "dial through this outbound SIP trunk instead")
    .option("--dial <number>", "the number to dial through it")
    .action(async (id, options) => (await import("./test-call.ts")).testCall(id, options));

  onThisHost("install <command...>")
    .usage("[options] -- <command...>")
    .summary("put a worker under launchd or systemd, and start it")
    .description(
      "Put a worker under launchd or systemd, and start it. It fills in the plist or unit from " +
        "deploy/voice-agent, and saves the command, the folder and PATH beside run-voice-agent.sh. " +
        "deploy/voice-agent/install.sh does the same without handraise. A restart gives calls in progress 30 s to " +
        "finish. A launchd agent runs only while its user is logged in, and a systemd user unit needs `loginctl " +
        "enable-linger` to run without a login.",
    )
    .option("--worker <id>", "which one, if the file lists several")
    .option("--dir <dir>", "where the command runs (default: here)")
    .option("--env <file>", "NAME=value lines, read at each start")
    .option("--user <name>", "systemd, system scope: who runs it (default: you)")
    .option("--log <file>", "launchd: where its output goes")
    .action(async (command, options) => (await import("./supervisor.ts")).install(command, options));

  onThisHost("uninstall [worker]")
    .description("stop it, and take it from launchd or systemd")
    .action(async (id, options) => (await import("./supervisor.ts")).uninstall(id, options));
}
