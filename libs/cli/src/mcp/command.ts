import { type Command, InvalidArgumentError, Option } from "commander";
import { dataOption, duration, filled, namespaceOption, port, repeated } from "../options.ts";
import type { Address, McpOptions, ProxyOptions } from "./options.ts";

const MAX_WAIT_MS = 3600_000;

function wait(text: string): number {
  if (duration(text) <= MAX_WAIT_MS) return duration(text);
  throw new InvalidArgumentError("One call waits an hour at most.");
}

function address(text: string): Address {
  const colon = text.lastIndexOf(":");
  const host = text.slice(0, Math.max(colon, 0)).replace(/^\[(.*)\]$/, "$1");
  return { host: host || "127.0.0.1", port: port(text.slice(colon + 1)) };
}

const askingOptions = (command: Command): Command =>
  command
    .option("--listen <[host:]port>", "serve Streamable HTTP at /mcp; clients send HANDRAISE_MCP_TOKEN", address)
    .option("--agent <id>", "the agent that asks (default: the token's)", filled)
    .option("--task <id>", "the task that its questions belong to", filled)
    .option("--requested-by <person>", "the person who runs the model, and who cannot approve its questions", filled)
    .addOption(new Option("--wait <time>", "the longest that one call waits").argParser(wait).default(45_000, "45s"))
    .option("--url <url>", "the gateway (env: HANDRAISE_URL); the token is HANDRAISE_TOKEN")
    .addOption(dataOption())
    .addOption(namespaceOption());

export function mcpCommand(program: Command): void {
  const mcp = askingOptions(program.command("mcp"))
    .summary("serve MCP tools with which a model asks a person, or guard another MCP server")
    .description(
      "Serve MCP tools with which a model asks a person, or guard another MCP server. Both speak the protocol's " +
        "revision 2026-07-28 and the earlier ones.\n\n" +
        "The tools are `request_approval`, `ask_choice`, `ask_text`, `ask_form`, " +
        "`wait_for_answer` and `withdraw_question`. " +
        "Each call that asks makes a new question, which is withdrawn if the client cancels that call. Over HTTP " +
        "that needs the client to close the request, which older clients may not do. A result's `status` is " +
        "`waiting`, `approved`, `approved_with_edits` (apply `patch` first), `answered`, `denied`, `expired`, " +
        "`orphaned` or `cancelled`. `wait_for_answer` also works after a restart.\n\n" +
        "With --listen, web pages are refused unless they come from localhost. All who hold the token are one " +
        "agent, and can join each other's questions.",
    )
    .action(async (options: McpOptions) => (await import("./server.ts")).serveMcp(options, program.version() ?? ""));

  askingOptions(mcp.command("proxy"))
    .summary("stand in front of an MCP server, so that its tools run only once approved")
    .description(
      "Stand in front of an MCP server, so that its tools run only once approved. The server's command gets " +
        "this environment without the HANDRAISE_ variables. On Windows, start a script such as npx with `cmd /c`. " +
        "In a glob, `*` and `?` stand for letters, digits and `_-./`.\n\n" +
        "A call that does not run gives a result with `isError`, or a JSON-RPC error if it asked for a task. Its " +
        "text and `_meta.handraise.outcome` say `waiting`, `denied`, `expired`, `orphaned`, `cancelled`, " +
        "`invalid_edit` or `error`. If the server's answer is lost, the outcome stays unknown and the call is not " +
        "repeated.\n\n" +
        "An approved call is written anew from what the reviewer saw, without other headers or `_meta` keys that " +
        "are not the protocol's. The proxy refuses a batch, a call without an id, a repeated key, an unknown " +
        "field, and `Mcp-…` headers that disagree with the body. Before it asks, it also refuses a number that a " +
        "double would round, and an argument that differs from the schema's only in case or style. The reviewer " +
        "is told of any other argument that the schema lacks. A further round of a call, with `inputResponses`, " +
        "is asked about again.\n\n" +
        "With --listen in front of a command, clients of 2026-07-28 share one process. Each older client gets its " +
        "own, which ends with its session or after 30 idle minutes.",
    )
    .usage("[options] (-- <command...> | --upstream <url>)")
    .argument("[command...]", "the command that starts the server")
    .option("--upstream <url>", "a server on Streamable HTTP; its token is HANDRAISE_MCP_UPSTREAM_TOKEN")
    .option("--header <name: value>", "a header for that server; may be repeated", repeated)
    .option("--allow <glob>", "tools that pass without asking; may be repeated", repeated)
    .option("--pass-meta <glob>", "keys of a call's _meta that pass without being shown; may be repeated", repeated)
    .option("--name <name>", "what the reviewer reads as the server's name", filled)
    .option("--ttl <time>", "how long a question stays open (default: until it is decided)", duration)
    .passThroughOptions()
    .action(async (argv: string[], options: ProxyOptions) => {
      if (mcp.options.some((option) => mcp.getOptionValueSource(option.attributeName()) === "cli")) {
        throw new Error('Give the options after "proxy".');
      }
      await (await import("./proxy/proxy.ts")).serveProxy(argv, options);
    });
}
