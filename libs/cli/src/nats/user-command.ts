import { randomBytes } from "node:crypto";
import { type Command, Option } from "commander";
import { outputOption } from "../options.ts";
import { type Format, fields, note, printResult } from "../output/index.ts";

const ACCOUNT = "HANDRAISE_AGENTS";

const ADVICE = `Add it to the users of the account ${ACCOUNT} ("handraise nats-config" writes both accounts).
Never put it in the services' account: NATS answers on any reply subject that a client names, whatever
its permissions, so there an agent could have the server write over a record. The agent then uses:`;

interface NatsUserOptions extends Format {
  agent: string;
  namespace: string;
  user?: string;
}

async function printUser(options: NatsUserOptions): Promise<void> {
  const [{ agentPermissions, consumerName, STREAMS }, { Id, keyOf, Namespace, parse, subjects }, { z }] =
    await Promise.all([import("@handraise/store"), import("@handraise/contracts"), import("zod")]);
  const {
    namespace,
    agent: agentId,
    user: name,
  } = parse(z.object({ agent: Id, namespace: Namespace, user: Id.optional() }), options);
  const user = {
    user: name ?? keyOf(namespace, agentId),
    password: randomBytes(24).toString("hex"),
    permissions: agentPermissions({ namespace, agentId }),
  };
  const client = {
    inboxPrefix: subjects.inbox(namespace, agentId),
    requestSubject: subjects.agent(namespace, agentId, "request"),
    resumeSubject: subjects.resume(namespace, agentId),
    stream: STREAMS.resumes.name,
    consumer: consumerName({ namespace, agentId }),
  };
  printResult(options, { account: ACCOUNT, ...user, ...client }, () => JSON.stringify(user, null, 2));
  if (options.output === "json") return;
  const usage = fields({
    "  Inbox prefix": client.inboxPrefix,
    "  Ask on": client.requestSubject,
    "  Stream": client.stream,
    "  Durable name": client.consumer,
    "  Filter subject": client.resumeSubject,
  });
  note(`\n${ADVICE}\n\n${usage}`);
}

export function natsUserCommand(program: Command): void {
  program
    .command("nats-user")
    .summary("print a NATS user that can ask as one agent, and read only that agent's resumes")
    .description(
      "Print a NATS user that can ask as one agent, and read only that agent's resumes. Nothing is stored: add " +
        "it to the users of the account HANDRAISE_AGENTS, or to the JSON list in the file `agent-users` that " +
        "`nats-config` reads, and reload the server. The client must use the inbox prefix, consumer name and " +
        "filter that are printed too, as the SDK does. `handraise up` has one user for all agents, and takes no " +
        "others.",
    )
    .requiredOption("--agent <id>", "the agent")
    .addOption(new Option("-n, --namespace <name>", "its namespace").env("HANDRAISE_NAMESPACE").default("default"))
    .option("--user <name>", "the user's name (default: <namespace>.<agent>)")
    .addOption(outputOption())
    .action(printUser);
}
