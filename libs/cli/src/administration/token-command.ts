import { type Command, Option } from "commander";
import { type ClientOptions, connectionOptions, repeated } from "../options.ts";
import { note, printResult, relative, table } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { withDoor } from "./with-door.ts";

interface CreateOptions extends ClientOptions {
  role: string;
  agent?: string;
  person?: string;
  group?: string[];
}

async function create(name: string, options: CreateOptions): Promise<void> {
  const { parse, TokenGrant } = await import("@handraise/contracts");
  const { role, namespace, agent: agentId, person, group: groups } = options;
  const grant = parse(TokenGrant, { name, role, namespace, agentId, person, groups });
  const made = await withDoor(options, (door) => door.createToken(grant));
  printResult(options, made, () => made.token);
  if (options.output === "table") note("Keep it now. Only its hash is stored, so it cannot be shown again.");
}

async function list(options: ClientOptions): Promise<void> {
  const tokens = await withDoor(options, (door) => door.tokens());
  tokens.sort((a, b) => a.name.localeCompare(b.name));
  printResult(options, { tokens }, () =>
    table(tokens, [
      { title: "name", value: ({ name }) => name },
      { title: "role", value: ({ role }) => role },
      { title: "namespace", value: ({ namespace }) => namespace ?? "(any)" },
      {
        title: "acts as",
        value: (each) => (each.role === "agent" ? (each.agentId ?? "(any)") : (each.person ?? each.name)),
      },
      { title: "groups", value: ({ groups }) => groups?.join(", ") },
      { title: "created", value: ({ createdAt }) => relative(createdAt) },
      { title: "revoked", value: ({ revokedAt }) => relative(revokedAt) },
    ]),
  );
}

async function revoke(name: string, options: ClientOptions): Promise<void> {
  printResult(options, await withDoor(options, (door) => door.revokeToken(name)), () => `${oneLine(name)}: revoked`);
}

export function tokenCommand(program: Command): void {
  const token = program
    .command("token")
    .summary("manage tokens, as an administrator or with the services' login")
    .description(
      "Manage tokens, as an administrator or with the services' login. An operator's token will not do, since " +
        "one who could make tokens could meet a quorum alone. The login comes from `secrets.json` in the " +
        "directory that --data or HANDRAISE_DATA names, else from the NATS_ settings, else from the nearest " +
        ".handraise. With a login at hand, the gateway is used only if --url or --token is given, or " +
        "HANDRAISE_TOKEN is an administrator's. The same holds for `policy` and `changes`.",
    );
  // A token belongs to no namespace unless it is tied to one, so HANDRAISE_NAMESPACE does not apply.
  const command = (usage: string, description: string) =>
    connectionOptions(token.command(usage)).description(description);

  command("create <name>", "make a token and print it, once")
    .addOption(
      new Option("--role <role>", "what it may do").choices(["agent", "operator", "admin"]).makeOptionMandatory(),
    )
    .option("-n, --namespace <name>", "tie it to one namespace")
    .option("--agent <id>", "tie an agent's token to one agent")
    .option("--person <id>", "who holds it (default: its name); one person counts once in a quorum")
    .option("--group <name>", "a group of an operator's; repeat it for each", repeated)
    .action(create);
  command("list", "list tokens, without their secrets").action(list);
  command("revoke <name>", "end a token, and the streams that it holds open").action(revoke);
}
