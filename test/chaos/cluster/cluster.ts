import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TokenGrant } from "@handraise/contracts";
import { newTokenSecret, openStore, STREAM_NAMES } from "@handraise/store";
import { RESUMES_ON } from "../../outbound/endpoint.ts";
import { type LiveKitServer, startLiveKit } from "../../stack/livekit.ts";
import { type NatsNode, SERVICE_LOGIN, startNats } from "../../stack/nats.ts";
import { freePort, type Process } from "../../stack/processes.ts";
import { firstRelease } from "../../stack/released.ts";
import { type Replica, Stack } from "../../stack/stack.ts";
import type { Actor } from "../acting/actor.ts";
import type { History } from "../history.ts";
import { buildProduct } from "./build.ts";
import { type Cable, layCable } from "./cable.ts";
import type { Mutation } from "./mutants.ts";
import { patiently } from "./patiently.ts";

const NODES = [0, 1, 2];

/** Three NATS nodes whose routes all pass through cables, and two replicas of each service. */
export class Cluster extends Stack {
  livekit?: LiveKitServer;
  /** What must be cut to take a node from the other two, or a replica from NATS. */
  readonly cables = new Map<NatsNode | Replica, Cable[]>();
  /** Every service process that there has been. */
  readonly processes: Process[] = [];
  /** Those that were asked to stop. */
  readonly stopped = new Set<Process>();
  actors: Actor[] = [];
  readonly skews: History["skews"] = [];
  /** This run's build of the command, and the command that services are started with. */
  bin!: string;
  running!: string;

  override handraise(args: string[], options) {
    this.processes.push(this.spawn(process.execPath, [this.running, ...args], options));
    return this.processes.at(-1);
  }

  async open({ livekit, mutations, upgrade }: { livekit: boolean; mutations?: Mutation[]; upgrade?: boolean }) {
    this.bin = await buildProduct(this, mutations);
    const first = upgrade ? await firstRelease() : undefined;
    this.running = first?.bin ?? this.bin;
    await this.#startNodes(first?.binary);
    if (livekit) this.livekit = await startLiveKit(this);
    const servers = this.nodes.map(({ url }) => url);
    this.env = {
      NATS_URL: servers.join(),
      NATS_USER: SERVICE_LOGIN.user,
      NATS_PASSWORD: SERVICE_LOGIN.pass,
      HANDRAISE_ARCHIVE_CHANGES: "20",
      HANDRAISE_ARCHIVE_DELAY_MS: "1000",
      NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "skewed-clock.cjs"))}`,
      SKEWS: this.tempDir(),
      ...RESUMES_ON,
      ...this.livekit?.env,
    };
    const nats = { servers, ...SERVICE_LOGIN };
    this.bus = await openStore({ nats, replicas: 3, log: { warn() {} }, signal: AbortSignal.timeout(90_000) });
    this.defer(() => this.bus.close());
    for (const role of ["agent", "operator"] as const) this[`${role}Token`] = await this.token({ name: role, role });

    const services = ["gateway", "intervention", "watchdog", ...(livekit ? ["livekit-bridge"] : [])];
    await Promise.all(services.flatMap((name) => [this.serve(name), this.#serveThroughCables(name)]));
  }

  override async token(grant: TokenGrant) {
    const secret = newTokenSecret();
    await patiently(() => this.bus.tokens.create(grant, secret));
    return secret;
  }

  /** Waits until every stream has three copies that are up to date. Till then another loss may be one too many. */
  async whole() {
    for (const stream of STREAM_NAMES) {
      await patiently(async () => {
        const { leader, replicas = [] } = (await this.bus.connection.jsm.streams.info(stream)).cluster ?? {};
        const copies = replicas.filter(({ current, offline }) => current && !offline);
        if (!leader || copies.length < 2) throw new Error(`${stream} lacks a copy`);
      });
    }
  }

  /** Sets a service's clock off by so much. */
  setClock({ child }: Process, ms: number) {
    writeFileSync(join(this.env.SKEWS, String(child.pid)), String(ms));
    child.kill("SIGUSR2");
  }

  leaderOf(stream: string): Promise<NatsNode> {
    return patiently(async () => {
      const leader = (await this.bus.connection.jsm.streams.info(stream)).cluster?.leader;
      if (!leader) throw new Error(`${stream} has no leader`);
      return this.nodes[Number(leader.replace("node-", ""))];
    });
  }

  /** Sets the account's limit on all copies together, or with -1 lifts it. */
  limitStore(bytes: number) {
    for (const node of this.nodes) {
      const file = join(node.dir, "nats.conf");
      const config = JSON.parse(readFileSync(file, "utf8"));
      config.accounts.HANDRAISE.jetstream = { max_file: bytes };
      writeFileSync(file, JSON.stringify(config, null, 2));
      node.process.child.kill("SIGHUP");
    }
  }

  async #startNodes(binary?: string) {
    const ports = await Promise.all(NODES.map(freePort));
    const links = NODES.flatMap((from) => NODES.filter((to) => to !== from).map((to) => ({ from, to })));
    const routes = await Promise.all(
      links.map(async (link) => ({ ...link, cable: await layCable(this, ports[link.to]) })),
    );
    // Nodes tell each other and their clients of ways round the cables, so those ways lead into one that stays cut.
    const deadEnd = await layCable(this, ports[0]);
    deadEnd.cut();
    this.nodes = await startNats(this, {
      binary,
      nodes: NODES.length,
      cluster: (index) => ({
        listen: `127.0.0.1:${ports[index]}`,
        routes: routes.filter(({ from }) => from === index).map(({ cable }) => cable.url),
        advertise: new URL(deadEnd.url).host,
        no_advertise: true,
      }),
    });
    for (const [index, node] of this.nodes.entries()) {
      const own = routes.filter(({ from, to }) => from === index || to === index);
      this.cables.set(
        node,
        own.map(({ cable }) => cable),
      );
    }
  }

  async #serveThroughCables(name: string) {
    const cables = await Promise.all(this.nodes.map(({ port }) => layCable(this, port)));
    this.cables.set(await this.serve(name, { NATS_URL: cables.map(({ url }) => url).join() }), cables);
  }
}
