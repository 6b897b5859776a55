import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { healerFor } from "@handraise/supervisors";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Scope } from "../stack/processes.ts";
import { HOW_TO_GET_THE_RELEASE, releasedBuild } from "../stack/released.ts";
import { missing } from "../stack/vitest.ts";
import { HOW_TO_GET_KUBERNETES, hasKubernetes, startControlPlane } from "./control-plane.ts";

const CHART = "deploy/helm/handraise";
const BRIDGE = "deployment/handraise-livekit-bridge";
const VALUES = ["--values", `${CHART}/ci/everything-values.yaml`, "--set", "livekitBridge.keda.enabled=false"];
const released = releasedBuild();
const lacking = missing(hasKubernetes(), HOW_TO_GET_KUBERNETES) || missing(released, HOW_TO_GET_THE_RELEASE);

// One release lives through these tests, in their order.
describe.skipIf(lacking)("the chart on a control plane", () => {
  const scope = new Scope();
  let cluster: Awaited<ReturnType<typeof startControlPlane>>;
  afterAll(() => scope.close());
  beforeAll(async () => {
    cluster = await startControlPlane(scope);
    const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
    for (const name of ["handraise", "voice"]) {
      await cluster.create({ apiVersion: "v1", kind: "Namespace", metadata: { name, labels } });
    }
  });

  let tag = 0;
  const upgrade = (...args: string[]) =>
    cluster.helm("upgrade", "handraise", CHART, ...VALUES, "--set", `image.tag=v${++tag}`, ...args);
  const bridges = async () => {
    const { replicas, template } = (await cluster.get(BRIDGE)).spec;
    return { replicas, image: template.spec.containers[0].image };
  };
  const podsOf = async (release: string) => {
    const { items } = await cluster.get("pods", `--selector=app.kubernetes.io/instance=${release}`);
    return items.map(({ metadata }) => metadata.labels["app.kubernetes.io/component"]).sort();
  };

  test("it installs, and the restricted level admits every pod, that of `helm test` too", async () => {
    await cluster.helm("install", "fresh", CHART, ...VALUES, "--set", "defaults.replicas=1");
    const components = ["gateway", "intervention", "livekit-bridge", "nats", "nats", "nats", "watchdog"];
    await expect.poll(() => podsOf("fresh"), { interval: 500 }).toEqual(components);
    const onOneServer = cluster.helm("upgrade", "fresh", CHART, ...VALUES, "--set", "nats.replicas=1");
    await expect(onOneServer).rejects.toThrow("loses what is stored");
    await expect(cluster.helm("install", "1st", CHART, ...VALUES)).rejects.toThrow("must start with a letter");
    await expect(cluster.kubectl("run", "lax", "--image=none")).rejects.toThrow("violates PodSecurity");

    // With no node the pod never ends, so Helm's wait for it does.
    await expect(cluster.helm("test", "fresh", "--timeout=1s")).rejects.toThrow();
    expect(await podsOf("fresh")).toContain("test");
  });

  test("an upgrade from the released chart keeps the count that was set by hand, and the others follow the values", async () => {
    const old = [
      join(released, CHART),
      "--values",
      join(released, CHART, "ci/everything-values.yaml"),
      ...VALUES.slice(2),
    ];
    await cluster.helm("install", "handraise", ...old);
    await cluster.kubectl("scale", BRIDGE, "--replicas=5");

    expect(await upgrade("--set", "gateway.replicas=3")).toContain("livekit-bridge was scaled to 5 outside Helm");
    expect(await bridges()).toEqual({ replicas: 5, image: "handraise:v1" });
    expect((await cluster.get("deployment/handraise-gateway")).spec.replicas).toBe(3);
    expect((await cluster.get("deployment/handraise-intervention")).spec.replicas).toBe(2);
  });

  test("an upgrade and a rollback keep the count that an autoscaler has set", async () => {
    await cluster.kubectl("autoscale", BRIDGE, "--min=7", "--max=9");
    await expect.poll(bridges, { interval: 500 }).toMatchObject({ replicas: 7 });
    // Otherwise it would mend a count that Helm had changed.
    await cluster.kubectl("delete", "hpa", "--all");

    await upgrade();
    expect(await bridges()).toEqual({ replicas: 7, image: "handraise:v2" });
    await cluster.helm("rollback", "handraise");
    expect(await bridges()).toEqual({ replicas: 7, image: "handraise:v1" });
  });

  test("a rollback to before the scaling sets that revision's count, if it is forced", async () => {
    await expect(cluster.helm("rollback", "handraise", "1")).rejects.toThrow(/conflict.*\.spec\.replicas/s);
    await cluster.helm("rollback", "handraise", "1", "--force-conflicts");
    expect(await bridges()).toEqual({ replicas: 2, image: "handraise:0.1.0" });
    await upgrade("--set", "livekitBridge.replicas=4");
    expect(await bridges()).toEqual({ replicas: 4, image: "handraise:v3" });
  });

  test("a release that is applied on the client's side, as by Helm 3, keeps its count too", async () => {
    const apply = (tag: string) =>
      cluster.helm("upgrade", "--install", "handraise-3", CHART, "--server-side=false", "--set", `image.tag=${tag}`);
    await apply("first");
    await cluster.kubectl("scale", "deployment/handraise-3-gateway", "--replicas=4");
    await apply("second");
    expect((await cluster.get("deployment/handraise-3-gateway")).spec.replicas).toBe(4);
  });

  test("the watchdog's service account can restart its worker, and nothing else", async () => {
    for (const name of ["voice-agent", "other"]) {
      await cluster.kubectl("create", "deployment", name, "--image=none", "--namespace=voice");
    }
    const dir = scope.tempDir();
    copyFileSync(cluster.authority, join(dir, "ca.crt"));
    const actAs = async (service: string) => {
      const { serviceAccountName } = (await cluster.get(`deployment/handraise-${service}`)).spec.template.spec;
      writeFileSync(join(dir, "token"), await cluster.kubectl("create", "token", serviceAccountName));
    };
    vi.stubEnv("KUBERNETES_SERVICE_HOST", "127.0.0.1");
    vi.stubEnv("KUBERNETES_SERVICE_PORT", String(cluster.port));
    const [{ healer }] = JSON.parse((await cluster.get("configmap/handraise-watchdog")).data["workers.json"]).workers;
    const healerOf = (changes = {}) => healerFor({ healer: { ...healer, serviceAccountDir: dir, ...changes }, dir });
    const signal = AbortSignal.timeout(60_000);

    await actAs("watchdog");
    expect(await healerOf().inspect(signal)).toEqual({ state: "down", detail: "0 of 1 ready" });
    await healerOf().restart(signal);
    const rollouts = async () =>
      (await cluster.get("replicasets", "--namespace=voice", "--selector=app=voice-agent")).items;
    await expect.poll(rollouts, { interval: 500 }).toHaveLength(2);

    await expect(healerOf({ deployment: "other" }).restart(signal)).rejects.toThrow("403");
    await expect(healerOf({ deployment: "handraise-gateway", namespace: "handraise" }).restart(signal)).rejects.toThrow(
      "403",
    );
    await actAs("gateway");
    await expect(healerOf().restart(signal)).rejects.toThrow("403");
  });

  test("an uninstall leaves only the volumes of NATS", async () => {
    await cluster.helm("uninstall", "handraise");
    const kinds =
      "all,configmaps,serviceaccounts,networkpolicies,ingresses,poddisruptionbudgets,persistentvolumeclaims";
    const left = () =>
      cluster.kubectl("get", kinds, "--selector=app.kubernetes.io/instance=handraise", "--output=name");
    const volumes = [0, 1, 2].map((index) => `persistentvolumeclaim/store-handraise-nats-${index}\n`);
    await expect.poll(left, { interval: 500 }).toBe(volumes.join(""));
    const { items } = await cluster.get("roles,rolebindings", "--namespace=voice");
    expect(items.map(({ metadata }) => metadata.name).filter((name) => name.startsWith("handraise"))).toEqual([]);
  });
});
