import assert from "node:assert/strict";
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startControlPlane } from "../deploy/control-plane.ts";
import { certificate } from "../deploy/nats-identities.ts";
import { startLiveKit } from "../stack/livekit.ts";
import { freePort, type Scope } from "../stack/processes.ts";
import { Stack } from "../stack/stack.ts";
import { cached, host, say } from "./guest/cache.ts";
import type { ControlPlane } from "./node.ts";
import { until } from "./until.ts";

const MODULE = "github.com/kedacore/keda/v2@v2.20.2";
const METRICS = "external.metrics.k8s.io";
const PATIENCE_MS = 120_000;

/** A directory with KEDA's `operator`, `adapter` and `crds`. Its other scalers are left out, as they take long to build. */
export const kedaBuild = () =>
  cached("keda", MODULE, async (dir) => {
    const source = join(dir, "source");
    const edit = (file: string, from: RegExp, to: string) =>
      writeFileSync(join(source, file), readFileSync(join(source, file), "utf8").replace(from, to));
    const { Dir } = JSON.parse(await host("go", ["mod", "download", "-json", MODULE], { cwd: dir }));
    await host("cp", ["-r", "--no-preserve=mode", Dir, source]);
    for (const file of readdirSync(join(source, "pkg/scalers")).filter((file) => file.endsWith(".go"))) {
      if (!["scaler.go", "nats_jetstream_scaler.go"].includes(file)) rmSync(join(source, "pkg/scalers", file));
    }
    edit("pkg/scaling/scalers_builder.go", /\tcase "(?!nats-jetstream")[^"]+":\n(\t\t.*\n)+/g, "");
    // It has no flag that keeps its own metrics on loopback.
    edit("cmd/adapter/main.go", /":%v"/, '"127.0.0.1:%v"');
    const build = ["build", "-mod=mod", "-ldflags=-s -w", "-o", dir, "./cmd/operator", "./cmd/adapter"];
    await host("go", build, { cwd: source, env: { CGO_ENABLED: "0" } });
    await host("mv", [join(source, "config/crd/bases"), join(dir, "crds")]);
    rmSync(source, { recursive: true });
  });

async function startKeda(scope: Scope, dir: string, { create, kubectl, kubeconfig }: ControlPlane) {
  await kubectl("apply", "--server-side", "--filename", join(dir, "crds"));
  await kubectl("wait", "crd", "--all", "--for=condition=Established");
  const home = scope.tempDir();
  const { cert, key } = certificate(home, "tls", "IP:127.0.0.1");
  copyFileSync(cert, join(home, "ca.crt"));
  const [between, port] = [`127.0.0.1:${await freePort()}`, await freePort()];
  const start = (name: string, flags: string) =>
    scope.spawn("env", [
      ...`-i HOME=${home} KUBECONFIG=${kubeconfig} WATCH_NAMESPACE= KEDA_CLUSTER_OBJECT_NAMESPACE=handraise`.split(" "),
      join(dir, name),
      ...`--cert-dir=${home} ${flags}`.split(/\s+/),
    ]);
  const operator = start(
    "operator",
    `--metrics-service-bind-address=${between} --metrics-bind-address=0 --health-probe-bind-address=0`,
  );
  await operator.printed(/Starting Metrics Service gRPC Server/);
  const adapter = start(
    "adapter",
    `--metrics-service-address=${between} --bind-address=127.0.0.1 --secure-port=${port} --port=0
    --tls-cert-file=${cert} --tls-private-key-file=${key} --authentication-skip-lookup
    ${["lister", "authentication", "authorization"].map((use) => `--${use}-kubeconfig=${kubeconfig}`).join(" ")}`,
  );
  await adapter.printed(/Serving securely/);

  // Our API server has no certificate with which to call another, so it does that as nobody.
  const rules = [
    { apiGroups: [METRICS], resources: ["*"], verbs: ["get", "list"] },
    { nonResourceURLs: ["/apis", "/apis/*"], verbs: ["get"] },
  ];
  await create({ apiVersion: "rbac.authorization.k8s.io/v1", kind: "ClusterRole", metadata: { name: "keda" }, rules });
  await kubectl("create", "clusterrolebinding", "keda", "--clusterrole=keda", "--user=system:anonymous");
  await kubectl("create", "service", "externalname", "keda", "--external-name=localhost");
  await create({
    apiVersion: "apiregistration.k8s.io/v1",
    kind: "APIService",
    metadata: { name: `v1beta1.${METRICS}` },
    spec: {
      group: METRICS,
      version: "v1beta1",
      service: { name: "keda", namespace: "handraise", port },
      insecureSkipTLSVerify: true,
      groupPriorityMinimum: 100,
      versionPriority: 100,
    },
  });
  await kubectl("wait", `apiservice/v1beta1.${METRICS}`, "--for=condition=Available", "--timeout=2m");
  return () => operator.output + adapter.output;
}

/** KEDA scales the chart's bridges by a real cluster of NATS. It only counts pods, so this needs no guest. */
export async function keda() {
  const [dir, monitor] = [await kedaBuild(), await freePort()];
  // KEDA looks for the consumer's leader at the same port of each server's address.
  const ofNode = (index: number, port: number) => ({
    http: `127.0.0.${index + 1}:${monitor}`,
    client_advertise: `127.0.0.${index + 1}:${port}`,
  });
  const stack = await Stack.start({ nodes: 3, ofNode });
  let log = () => "";
  try {
    const plane = await startControlPlane(stack);
    await plane.kubectl("create", "namespace", "handraise");
    // KEDA reads the settings of what it scales.
    await plane.kubectl("create", "secret", "generic", "livekit");
    log = await startKeda(stack, dir, plane);
    const livekit = await startLiveKit(stack);
    const bridge = await stack.serve("livekit-bridge", livekit.env);

    const scaling = { enabled: true, minReplicas: 1, lagThreshold: 10, monitoringEndpoint: `127.0.0.1:${monitor}` };
    const values = JSON.stringify({ url: livekit.url, existingSecret: "livekit", keda: scaling });
    const apply = (...args: string[]) =>
      plane.helm(
        "upgrade",
        "--install",
        "handraise",
        "deploy/helm/handraise",
        `--set-json=livekitBridge=${values}`,
        ...args,
      );
    const bridges = async () => (await plane.get("deployment/handraise-livekit-bridge")).spec.replicas;
    const lag = async () => (await plane.get("hpa")).items[0].status.currentMetrics[0].external.current.averageValue;
    const caughtUp = () => until("the autoscaler reads no lag", async () => (await lag()) === "0", PATIENCE_MS);
    await apply();
    await caughtUp();
    assert.equal(await bridges(), 1);

    await bridge.kill("SIGTERM");
    for (let count = 0; count < 30; count++) await stack.agent.ask({ question: "Go?" });
    await until("there are three bridges", async () => (await bridges()) === 3, PATIENCE_MS);
    await apply("--set=image.tag=next");
    assert.equal(await bridges(), 3);
    await bridge.start();
    await caughtUp();
    say("with a lag of 30 and a threshold of 10, KEDA made three bridges of one, and an upgrade kept them");
  } catch (error) {
    console.error(log().slice(-6000));
    throw error;
  } finally {
    await stack.close();
  }
}
