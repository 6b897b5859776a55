import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startControlPlane } from "../deploy/control-plane.ts";
import { certificate } from "../deploy/nats-identities.ts";
import { startLiveKit } from "../stack/livekit.ts";
import { say } from "./guest/cache.ts";
import { kubernetes } from "./guest/disks.ts";
import { GUEST, type Guest } from "./guest/guest.ts";
import { handraiseImage, natsImage } from "./guest/stand-ins.ts";
import { expectNoLoss, Load } from "./load.ts";
import { AGENT_LABELS, checkIngress, checkNetworkPolicies } from "./network.ts";
import { CTR, startNode } from "./node.ts";
import type { Step } from "./steps.ts";
import { until } from "./until.ts";

const CHART = "handraise deploy/helm/handraise";
const SERVICES = ["gateway", "intervention", "watchdog", "livekit-bridge"];
const WAIT = "--timeout 30m";
// Helm's default way to wait gives up when a Deployment has made no progress for ten minutes.
const READY = `--wait=legacy ${WAIT}`;

/** The chart on a real kubelet, with the commands of docs/deployment.md. */
export async function cluster(
  guest: Guest,
  step: Step,
  { natsServers, hardened }: { natsServers: number; hardened: boolean },
) {
  const plane = await startControlPlane(guest, { scheduler: join(await kubernetes(), "bin/kube-scheduler") });
  const { create } = plane;
  const kubectl = (line: string) => plane.kubectl(...line.split(" "));
  const helm = (line: string) => plane.helm(...line.split(" "));
  const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
  await create({ apiVersion: "v1", kind: "Namespace", metadata: { name: "handraise", labels } });
  const read = async (what: string) => JSON.parse(await kubectl(`get ${what} -o json`));
  const secret = (name: string, stringData: object) =>
    create({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });
  const pods = async (component: string) => (await read(`pods -l app.kubernetes.io/component=${component}`)).items;
  /** Waits until a component has just this many pods, all of them ready. */
  const settled = (component: string, count: number) =>
    until(`${component} has ${count} ready pods`, async () => {
      const found = await pods(component);
      const isReady = ({ metadata, status }) => !metadata.deletionTimestamp && status.containerStatuses?.[0].ready;
      return found.length === count && found.every(isReady);
    });

  const names = "DNS:*.handraise-nats.handraise.svc,DNS:localhost,IP:127.0.0.1";
  const [ca, key] = Object.values(certificate(guest.tempDir(), "nats", names)).map((at) => readFileSync(at, "utf8"));
  const image = await handraiseImage("handraise:first", guest.tempDir());
  try {
    await startNode(guest, plane, [await natsImage(), image]);
    await guest.sh(`${CTR} images tag --force docker.io/library/handraise:first docker.io/library/handraise:second`);
    const livekit = await startLiveKit(guest);
    await guest.offer(livekit.port);
    const password = () => randomBytes(24).toString("hex");
    const passwords = { "service-password": password(), "agent-password": password(), "route-password": password() };
    await secret("handraise-nats", passwords);
    await secret("handraise-livekit", { ...livekit.env, LIVEKIT_URL: undefined });
    await secret("nats-tls", { "tls.crt": ca, "tls.key": key, "ca.crt": ca });

    const values = join(guest.tempDir(), "values.json");
    const resources = { requests: { cpu: "20m" } };
    const livekitBridge = { url: `ws://${GUEST}:${livekit.port}`, existingSecret: "handraise-livekit" };
    writeFileSync(
      values,
      JSON.stringify({
        defaults: { replicas: 1, resources },
        nats: { resources, replicas: natsServers, ...(hardened && { ownUsers: true, tlsSecret: "nats-tls" }) },
        livekitBridge,
        ingress: { host: "localhost" },
        networkPolicy: { agentsFrom: [{ podSelector: { matchLabels: AGENT_LABELS } }] },
      }),
    );
    say("helm install");
    await helm(`install ${CHART} -f ${values} --set image.tag=first ${READY}`);
    say("helm test");
    await helm(`test handraise ${WAIT}`);
    await kubectl("delete pod handraise-test");

    // The chart's own Service for NATS has no address, and ssh needs one.
    const { selector } = (await read("service handraise-nats")).spec;
    const spec = { selector, ports: [{ port: 4222 }] };
    await create({ apiVersion: "v1", kind: "Service", metadata: { name: "agents" }, spec });
    const reach = async (name: string, port: number) =>
      guest.reach(`${(await read(`service ${name}`)).spec.clusterIP}:${port}`);
    const handraise = (line: string) => kubectl(`exec deploy/handraise-intervention -- handraise ${line}`);
    const operatorToken = (await handraise("token create me --role operator")).trim();
    const load = await Load.connect(guest, {
      url: `http://${await reach("handraise-gateway", 8686)}`,
      operatorToken,
      nats: {
        servers: await reach("agents", 4222),
        user: "agent",
        pass: passwords["agent-password"],
        ...(hardened && { tls: { ca } }),
      },
      livekit,
    });
    const through: Step = (name, disturb) => step(name, () => load.through(disturb));
    load.start(2, 20_000);
    await through("asked, decided and resumed", async () => {});

    for (const [component, count] of [...SERVICES.map((name) => [name, 1] as const), ["nats", natsServers] as const]) {
      for (const { metadata } of await pods(component)) {
        await through(`deleted ${metadata.name}`, async () => {
          await kubectl(`delete pod ${metadata.name}`);
          await settled(component, count);
        });
      }
    }
    for (const count of [3, 1]) {
      await through(`scaled to ${count} bridges`, async () => {
        await kubectl(`scale deploy/handraise-livekit-bridge --replicas ${count}`);
        await settled("livekit-bridge", count);
      });
    }
    await through("upgraded to a new image", async () => {
      await helm(`upgrade ${CHART} -f ${values} --set image.tag=second ${READY}`);
      await until("no pod has the old image", async () =>
        (await read("pods")).items.every(({ spec }) => !JSON.stringify(spec).includes("handraise:first")),
      );
      await settled("nats", natsServers);
    });
    await step("checked the whole load", () => expectNoLoss(load));
    await step("no probe ended a container", async () => {
      const { items: killed } = await read("events --field-selector reason=Killing");
      assert.deepEqual(
        killed.map(({ message }) => message).filter((message) => /probe/.test(message)),
        [],
      );
    });

    await step("called the Ingress", () => checkIngress(guest, operatorToken, () => load.open()));
    await step("enforced the network policies", async () => {
      await checkNetworkPolicies(guest, plane);
      await helm(`test handraise ${WAIT}`);
    });
  } catch (error) {
    console.error(await kubectl("get pods,events"), await guest.sh("tail -n 20 /tmp/*.log"));
    throw error;
  }
  await helm(`uninstall handraise --wait ${WAIT}`);
}
