import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { agentPermissions, natsAccounts } from "@handraise/store";
import { findNatsServer, natsServerFrom } from "../../libs/cli/src/up/nats-binary.ts";
import { NPM_REPACK } from "../../libs/cli/src/up/nats-sources.ts";
import { freePort, type Process, type Scope } from "./processes.ts";
import { listings } from "./services.ts";

export const SERVICE_LOGIN = { user: "handraise", pass: "service-password" };
export const AGENT_LOGIN = { user: "agent", pass: "agent-password" };

export const HOW_TO_GET_NATS_2_14 = "These tests need nats-server 2.14, which comes from npm for Linux on x64.";
export const findNats214 = async () => (await natsServerFrom(NPM_REPACK, console.error))?.binary;

export interface NatsOptions {
  /** Another nats-server than the one that `up` would run. */
  binary?: string;
  /** More than one makes a cluster. */
  nodes?: number;
  /** More users in the agents' account. */
  agentUsers?: Parameters<typeof natsAccounts>[0]["agents"];
  /** Merged into the `jetstream` block, and over the whole configuration. */
  jetstream?: object;
  config?: object;
  /** Merged into each node's `cluster` block. */
  cluster?: (index: number) => object;
  /** Merged over one node's configuration. */
  ofNode?: (index: number, port: number) => object;
}

/** A real nats-server that can be killed and started again on the same port and store. */
export class NatsNode {
  process!: Process;

  constructor(
    private readonly scope: Scope,
    readonly dir: string,
    readonly port: number,
    public binary: string,
  ) {}

  get url() {
    return `nats://127.0.0.1:${this.port}`;
  }

  async start() {
    this.process = this.scope.spawn(this.binary, ["--config", join(this.dir, "nats.conf")]);
    await this.process.printed(/Server is ready/);
  }
}

export async function startNats(
  scope: Scope,
  { binary, nodes = 1, agentUsers = [], jetstream, config, cluster, ofNode }: NatsOptions = {},
) {
  binary ??= (await findNatsServer(() => {})).binary;
  const routePorts = await Promise.all(Array.from({ length: nodes }, freePort));
  const accounts = natsAccounts({
    services: [{ user: SERVICE_LOGIN.user, password: SERVICE_LOGIN.pass }],
    own: await listings(),
    agents: [{ user: AGENT_LOGIN.user, password: AGENT_LOGIN.pass, permissions: agentPermissions() }, ...agentUsers],
  });
  const routes = routePorts.map((port) => `nats://127.0.0.1:${port}`);
  return Promise.all(
    routePorts.map(async (routePort, index) => {
      const node = new NatsNode(scope, scope.tempDir(), await freePort(), binary);
      const whole = {
        server_name: `node-${index}`,
        listen: `127.0.0.1:${node.port}`,
        jetstream: { store_dir: node.dir, sync_interval: "always", ...jetstream },
        accounts,
        ...(nodes > 1 && { cluster: { name: "test", listen: `127.0.0.1:${routePort}`, routes, ...cluster?.(index) } }),
        ...config,
        ...ofNode?.(index, node.port),
      };
      writeFileSync(join(node.dir, "nats.conf"), JSON.stringify(whole, null, 2));
      await node.start();
      return node;
    }),
  );
}
