import { DEFAULT_DATA_DIR } from "@handraise/sdk/client";
import { type Command, Option } from "commander";
import { port } from "../options.ts";
import type { Services } from "../services.ts";
import type { UpOptions } from "./up.ts";

export function upCommand(program: Command, services: Services): void {
  program
    .command("up")
    .summary("run NATS and every service on this machine")
    .description(
      "Run NATS and every service on this machine. It listens on loopback, and only one runs on a data " +
        "directory at a time. After a SIGKILL, just start it again.\n\n" +
        "The data directory holds JetStream's files in `store/`. `secrets.json` has `{v, operatorToken, " +
        "agentToken, natsPassword, servicePassword, webhookSecret}`, which stay the same. `connection.json` has " +
        "`{url, natsUrl, operatorToken, agentToken, natsUser, natsPassword, webhookSecret}` for clients, and is " +
        "written at each start, as are `nats.conf` and `nats.pid`. `nats-version.json` has the `{version}` of the " +
        "last server that opened the store, and no older one is used. The files have mode 0600. NATS may store " +
        "what it holds plus 75% of the free disk.",
    )
    .addOption(new Option("--data <dir>", "where everything is stored").env("HANDRAISE_DATA").default(DEFAULT_DATA_DIR))
    .addOption(new Option("--port <n>", "the HTTP port").env("HANDRAISE_PORT").argParser(port).default(8686))
    .option("--nats-port <n>", "the NATS port", port, 4222)
    .action(async (options: UpOptions) => {
      await (await import("./up.ts")).up(options, services);
      process.exit();
    });
}
