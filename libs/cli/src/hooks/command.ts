import { Argument, type Command, Option } from "commander";
import { clientCommand, filled } from "../options.ts";
import { print } from "../output/index.ts";
import { DEFAULT_TTL, USAGE } from "./call/flags.ts";
import { HOSTS } from "./hosts.ts";

/** The executable hands `hook HOST` to the hook's own, before any of this is loaded. */
export function hookCommand(program: Command): void {
  const hook = program
    .command("hook")
    .summary("make a coding agent ask before it uses a tool")
    .description(
      `Make a coding agent ask before it uses a tool. The hook itself reads a host's event on standard input:\n\n\`${USAGE}\`\n\n` +
        "It exits with 2 on a denial and on every failure. Without --connection it uses HANDRAISE_URL and " +
        "HANDRAISE_TOKEN, or else the token that `hook install` keeps in ~/.config/handraise/hooks (or under " +
        "XDG_CONFIG_HOME). It never reads connection.json.\n\n" +
        "In settings that you write yourself, run it before and after a tool. Keep the host's timeout 15 s above " +
        "--wait, and end the command before a tool with `|| exit 2`.",
    );
  const command = (name: string, description: string) =>
    clientCommand(hook, name)
      .description(description)
      .addArgument(new Argument("<host>", "the coding agent").choices(Object.keys(HOSTS)))
      .addOption(new Option("--scope <scope>", "whose settings").choices(["user", "project"]).default("user"));
  const load = () => import("./install/install.ts");

  command("install", "add the hook to a coding agent's settings, with a token of its own")
    .option("--wait <time>", "how long a call waits before the model is told to try it again", "1h")
    .option("--ttl <time>", `how long a question stays open (default: ${DEFAULT_TTL})`)
    .option("--agent <id>", "make a new token, for this agent id (default: HOST:USER@MACHINE)", filled)
    .action(async (host, options) => (await load()).install(host, options));
  command("uninstall", "take the hook out again, and revoke the token that install made").action(
    async (host, options) => (await load()).uninstall(host, options),
  );
  hook
    .command("policy <folders...>")
    .summary("print the starter policy file, which lets coding agents read in these folders")
    .description(
      "Print the starter policy file, which lets coding agents read in these folders. It also approves their " +
        "to-do list, `pwd`, `ls` and `git status`, for agents whose id starts with their host's name.\n\n" +
        "A policy does not know the working folder, so a relative path counts wherever the agent was started, and " +
        "`ls` may list any folder. Paths with a name that starts with a dot are left out, although a search of a " +
        "folder also reads such files. No shell command that prints a file is approved, so Codex, which reads " +
        "through the shell, asks each time.",
    )
    .action(async (folders) => print((await import("./install/starter-policy.ts")).starterPolicy(folders).trimEnd()));
}
