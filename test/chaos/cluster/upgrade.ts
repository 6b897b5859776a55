import { findNatsServer } from "../../../libs/cli/src/up/nats-binary.ts";
import type { Cluster } from "./cluster.ts";

/** Replaces one process at a time with today's: first the nodes, then the services. */
export async function rollOut(cluster: Cluster) {
  const { binary } = await findNatsServer(() => {});
  for (const node of cluster.nodes) {
    await node.process.kill("SIGTERM");
    node.binary = binary;
    await node.start();
    await cluster.whole();
  }
  cluster.running = cluster.bin;
  for (const replica of cluster.replicas) {
    cluster.stopped.add(replica.process);
    await replica.kill("SIGTERM");
    await replica.start();
  }
}
