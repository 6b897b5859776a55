import { readFileSync } from "node:fs";
import type { startControlPlane } from "../deploy/control-plane.ts";
import { freePort } from "../stack/processes.ts";
import { say } from "./guest/cache.ts";
import { GUEST, type Guest } from "./guest/guest.ts";
import { archive, type Image } from "./guest/oci.ts";
import { pauseImage } from "./guest/stand-ins.ts";
import { until } from "./until.ts";

export type ControlPlane = Awaited<ReturnType<typeof startControlPlane>>;

const PODS = "10.88.0.0/24";
export const CTR = "ctr --namespace k8s.io";

const containerdConfig = (pause: string) => `
version = 2
root = "/var/lib/node-containerd"
[plugins."io.containerd.grpc.v1.cri"]
  sandbox_image = "docker.io/library/${pause}"
  stats_collect_period = 3600
  cni = { bin_dir = "/usr/lib/cni", conf_dir = "/etc/cni/net.d" }
`;

const NETWORK = {
  cniVersion: "1.0.0",
  name: "pods",
  plugins: [
    {
      type: "bridge",
      isDefaultGateway: true,
      hairpinMode: true,
      ipam: { type: "host-local", subnet: PODS, dataDir: "/run/addresses" },
    },
  ],
};

const COREFILE = `cluster.local:53 {
  kubernetes cluster.local {
    kubeconfig /etc/kubeconfig test
  }
}
`;

/** Runs a program beside the pods, with its log in /tmp. */
export const startDaemon = (guest: Guest, command: string, settings = "") =>
  guest.sh(`${settings} setsid ${command} >/tmp/${command.split(" ")[0]}.log 2>&1 &`);

/** Makes the guest the cluster's one node, with these images and with volumes for three NATS servers. */
export async function startNode(
  guest: Guest,
  { port, kubeconfig, authority, kubectl, create }: ControlPlane,
  images: Image[],
) {
  const daemon = (command: string) => startDaemon(guest, command);
  const pause = await pauseImage();
  await guest.write("/etc/containerd/config.toml", containerdConfig(pause.name));
  await guest.write("/etc/cni/net.d/pods.conflist", NETWORK);
  await guest.sh("modprobe -a br_netfilter overlay nf_conntrack; echo 1 > /proc/sys/net/ipv4/ip_forward");
  await guest.sh("cd /var/lib; rm -rf kubelet stores; mkdir -p stores/0 stores/1 stores/2");
  await daemon("containerd");
  await until("containerd answers", () => guest.sh(`${CTR} version`));
  const known = await guest.sh(`${CTR} content ls --quiet`);
  for (const image of [pause, ...images]) {
    say(`importing ${image.name}`);
    await guest.feed(await archive(image, guest.tempDir(), known), `${CTR} images import -`);
  }

  // The control plane's certificate is not yet valid by a date that has fallen behind.
  await guest.setDate();
  const kubeletPort = await freePort();
  await guest.offer(port);
  await guest.reach(`127.0.0.1:${kubeletPort}`, kubeletPort);
  await guest.write("/etc/kubeconfig", readFileSync(kubeconfig, "utf8").replace(authority, "/etc/authority"));
  await guest.feed(authority, "cat > /etc/authority");
  await guest.write("/etc/Corefile", COREFILE);
  await guest.write("/etc/kubelet.json", {
    apiVersion: "kubelet.config.k8s.io/v1beta1",
    kind: "KubeletConfiguration",
    address: "127.0.0.1",
    port: kubeletPort,
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: "AlwaysAllow" },
    clusterDNS: [GUEST],
    clusterDomain: "cluster.local",
    // Under emulation, measuring would take most of the processor.
    localStorageCapacityIsolation: false,
    evictionHard: {},
    volumeStatsAggPeriod: "1h",
    runtimeRequestTimeout: "15m",
  });
  const joining = "--kubeconfig /etc/kubeconfig --hostname-override localhost";
  await daemon(`kubelet ${joining} --config /etc/kubelet.json --node-ip ${GUEST} --housekeeping-interval 10m`);
  await daemon(`kube-proxy ${joining} --cluster-cidr ${PODS} --iptables-sync-period 1h --conntrack-max-per-core 0`);
  await daemon("coredns -conf /etc/Corefile");

  const here = { key: "kubernetes.io/hostname", operator: "Exists" };
  for (const name of ["0", "1", "2"]) {
    const spec = {
      capacity: { storage: "10Gi" },
      accessModes: ["ReadWriteOnce"],
      local: { path: `/var/lib/stores/${name}` },
      nodeAffinity: { required: { nodeSelectorTerms: [{ matchExpressions: [here] }] } },
    };
    await create({ apiVersion: "v1", kind: "PersistentVolume", metadata: { name }, spec });
  }
  await until("the node is ready", () => kubectl("wait", "node/localhost", "--for=condition=Ready"));
  say("the node is ready");
}
