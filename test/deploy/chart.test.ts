import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { findLiveKit, HOW_TO_GET_LIVEKIT, startLiveKit } from "../stack/livekit.ts";
import { ROOT } from "../stack/processes.ts";
import { missing, ownScope } from "../stack/vitest.ts";
import { Containers } from "./containers.ts";
import { expectFirstDay } from "./first-day.ts";
import { certificate } from "./nats-identities.ts";
import { findTool, HOW_TO_GET_TOOLS } from "./tools.ts";

const CHART = "deploy/helm/handraise";
const helm = findTool("helm");
const noLiveKit = missing(await findLiveKit(), HOW_TO_GET_LIVEKIT);

function render(values: string | undefined, ...settings: string[]) {
  const args = [
    ...(values ? ["-f", `${CHART}/ci/${values}-values.yaml`] : []),
    ...settings.flatMap((s) => ["--set-json", s]),
  ];
  const objects = parseAllDocuments(helm(["template", "handraise", CHART, "-n", "ns", ...args])).map((d) => d.toJS());
  const all = (kind) => objects.filter((each) => each?.kind === kind);
  return { all, one: (kind, name) => all(kind).find(({ metadata }) => metadata.name === `handraise-${name}`) };
}

/** A pod's containers, with their files and variables filled in as a kubelet would. */
function containersOf(engine: Containers, { chart, secrets, root, name, host, spec }) {
  return [...(spec.initContainers ?? []), ...spec.containers].map(
    ({ image, args, env = [], envFrom = [], volumeMounts }) => {
      const variables = Object.assign({}, ...envFrom.map(({ secretRef }) => secrets[secretRef.name]));
      for (const { name: variable, value, valueFrom } of env) {
        const key = valueFrom?.secretKeyRef;
        variables[variable] = key
          ? secrets[key.name][key.key]
          : (value?.replace(/\$\((\w+)\)/g, (_, v) => variables[v]) ?? name);
      }
      const mounts = volumeMounts.map(({ mountPath }) => mountPath).filter((path) => path !== "/tmp");
      const container = { host, image, args, env: variables, root, mounts };
      for (const { name, mountPath } of volumeMounts) {
        mkdirSync(join(root, mountPath), { recursive: true });
        const { secret, configMap } = spec.volumes.find((volume) => volume.name === name) ?? {};
        const data =
          secrets[secret?.secretName] ??
          chart.all("ConfigMap").find((map) => map.metadata.name === configMap?.name)?.data;
        for (const key of secret?.items?.map((item) => item.key) ?? Object.keys(data ?? {})) {
          engine.write(container, join(mountPath, key), data[key]);
        }
      }
      return container;
    },
  );
}

describe.skipIf(missing(helm, HOW_TO_GET_TOOLS))("the chart", () => {
  test.skipIf(noLiveKit)("its NATS cluster and its four services run the main job as it renders them", async () => {
    const scope = ownScope();
    const engine = new Containers(scope);
    const livekit = await startLiveKit(scope);
    // The Kubernetes healer would look for a cluster's API.
    const chart = render(
      "everything",
      "nats.ownUsers=true",
      `livekitBridge.url="${livekit.url}"`,
      'watchdog.workers=[{"id":"voice","healer":{"kind":"command","argv":["true"]}}]',
    );
    expect(chart.one("Deployment", "intervention").spec.template.spec.containers[0].env).toContainEqual({
      name: "HANDRAISE_STORE_LIMIT_MB",
      value: "7168",
    });
    const tls = certificate(scope.tempDir(), "nats", "IP:127.0.0.1");
    const [cert, key] = [tls.cert, tls.key].map((path) => readFileSync(path, "utf8"));
    const secrets = {
      "handraise-nats-tls": { "tls.crt": cert, "tls.key": key, "ca.crt": cert },
      "handraise-nats": { "service-password": '1k "$x" \\', "agent-password": "2g", "route-password": "3e5f" },
      "handraise-livekit": livekit.env,
      "handraise-webhooks": { HANDRAISE_WEBHOOK_SECRET: `whsec_${Buffer.alloc(32, 1).toString("base64")}` },
    };
    const { metadata, spec: nats } = chart.one("StatefulSet", "nats");
    const servers = Array.from({ length: nats.replicas }, (_, index) => `${metadata.name}-${index}`);
    const pods = [
      ...servers.map((name) => ({ name, host: `${name}.${nats.serviceName}.ns.svc`, spec: nats.template.spec })),
      ...chart
        .all("Deployment")
        .map(({ metadata: { name }, spec }) => ({ name, host: name, spec: spec.template.spec })),
    ];
    expect(pods).toHaveLength(7);
    for (const { host, spec } of pods)
      await engine.expose(
        host,
        spec.containers[0].ports.map((port) => port.containerPort),
      );

    const running = await Promise.all(
      pods.map(async (pod) => {
        const containers = containersOf(engine, { ...pod, chart, secrets, root: scope.tempDir() });
        const main = containers.pop();
        for (const init of containers) expect(await (await engine.run(init)).result()).toMatchObject({ code: 0 });
        await (await engine.run(main)).printed(/Server is ready|"msg":"ready"/);
        const [{ ports, startupProbe, readinessProbe, livenessProbe }] = pod.spec.containers;
        for (const { httpGet } of [startupProbe, readinessProbe, livenessProbe].filter(Boolean)) {
          const address = engine.address(pod.host, ports.find(({ name }) => name === httpGet.port).containerPort);
          await expect.poll(async () => (await fetch(`http://${address}${httpGet.path}`)).status).toBe(200);
        }
        return main;
      }),
    );

    const gateway = running.find(({ host }) => host === "handraise-gateway");
    expect(gateway.env.NATS_USER).toBe("handraise-gateway");
    expect(gateway.mounts).not.toContain("/run/handraise/nats");
    await expectFirstDay({
      exec: (args) =>
        engine.run(
          running.find(({ host }) => host === "handraise-intervention"),
          args,
        ),
      url: `http://${engine.address(gateway.host, 8686)}`,
      nats: {
        servers: engine.address(pods[0].host, 4222),
        user: "agent",
        pass: "2g",
        tls: { ca: cert, checkServerIdentity() {} },
      },
    });
    const varz = await (await fetch(`http://${engine.address(pods[0].host, 8222)}/varz`)).json();
    expect(varz).toMatchObject({
      tls_required: true,
      cluster: { tls_required: true, tls_verify: true },
      jetstream: { config: { max_storage: 8 * 2 ** 30 } },
    });

    const { port } = chart.one("Ingress", "gateway").spec.rules[0].http.paths.at(-1).backend.service;
    const { targetPort } = chart.one("Service", "gateway").spec.ports.find(({ name }) => name === port.name);
    const { ports } = pods.find(({ host }) => host === gateway.host).spec.containers[0];
    const published = ports.find(({ name }) => name === targetPort).containerPort;
    const statusAt = async (port, path) => (await fetch(`http://${engine.address(gateway.host, port)}${path}`)).status;
    expect(await statusAt(published, "/")).toBe(200);
    expect([await statusAt(8686, "/metrics"), await statusAt(published, "/metrics")]).toEqual([200, 404]);

    const { spec } = chart.one("Pod", "test");
    const [check] = containersOf(engine, { chart, secrets, root: scope.tempDir(), name: "test", host: "test", spec });
    expect(await (await engine.run(check)).result()).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("asked, approved and resumed"),
    });

    const { account, stream, consumer } = chart.one("ScaledObject", "livekit-bridge").spec.triggers[0].metadata;
    const report = await (
      await fetch(`http://${engine.address(pods[0].host, 8222)}/jsz?acc=${account}&consumers=true`)
    ).json();
    const { consumer_detail } = report.account_details[0].stream_detail.find(({ name }) => name === stream);
    expect(consumer_detail.map(({ name }) => name)).toContain(consumer);
  });

  test("with an existing NATS it runs none, and mounts only the files that are named", () => {
    const chart = render("existing-nats");
    expect(chart.all("StatefulSet")).toEqual([]);
    const { containers, volumes } = chart.one("Deployment", "gateway").spec.template.spec;
    expect(containers[0].env).toContainEqual({ name: "NATS_CREDS", value: "/run/handraise/nats/user.creds" });
    expect(volumes.find(({ secret }) => secret).secret.items.map(({ key }) => key)).toEqual(["ca.crt", "user.creds"]);
  });

  test("only a watchdog with a Kubernetes healer gets a token, and only for its Deployment", () => {
    const withToken = ({ all }) =>
      all("Deployment").flatMap(({ metadata, spec }) =>
        spec.template.spec.automountServiceAccountToken ? metadata.name : [],
      );
    expect(withToken(render(undefined))).toEqual([]);
    const chart = render("everything");
    expect(withToken(chart)).toEqual(["handraise-watchdog"]);
    expect(chart.all("Role")).toMatchObject([
      { metadata: { namespace: "voice" }, rules: [{ resourceNames: ["voice-agent"], verbs: ["get", "patch"] }] },
    ]);
    expect(chart.all("Secret")).toEqual([]);
  });

  test("nobody can join a call unless a value says so", () => {
    const joining = (...settings) =>
      render("everything", ...settings)
        .one("Deployment", "livekit-bridge")
        .spec.template.spec.containers[0].env.filter(({ name }) => /LIVEKIT_(JOIN|PUBLIC_URL)/.test(name))
        .map(({ value }) => value);
    expect(joining()).toEqual(["take-over", "wss://livekit.example.com"]);
    // YAML reads a bare `off` as false.
    expect(joining("livekitBridge.join=false", 'livekitBridge.publicUrl=""')).toEqual([]);
  });

  test("bridges scale by hand or by KEDA, and never by both", () => {
    const replicas = (...settings) =>
      render("everything", ...settings).one("Deployment", "livekit-bridge").spec.replicas;
    expect(replicas()).toBeUndefined();
    expect(replicas("livekitBridge.keda.enabled=false", "livekitBridge.replicas=5")).toBe(5);
  });

  test.each([
    ['nats.storage="1.5Gi"', 1075, 1228],
    ['nats.storage="10G"', 6675, 7628],
    ["env.HANDRAISE_STORE_LIMIT_MB=14000000", 14_000_000, 16_000_000],
  ])("with %s the services store %i MiB, and NATS %i", (setting, ofServices, ofNats) => {
    const { one } = render(undefined, setting);
    const { env } = one("Deployment", "intervention").spec.template.spec.containers[0];
    expect(env).toContainEqual({ name: "HANDRAISE_STORE_LIMIT_MB", value: String(ofServices) });
    expect(one("ConfigMap", "nats").data["nats.conf"]).toContain(`max_file_store: ${ofNats}MB`);
  });

  test("a misspelt or missing value is named", () => {
    expect(() => render(undefined, "gateway.replica=1")).toThrow("/gateway/replica");
    expect(() => render(undefined, 'livekitBridge.url="ws://livekit"')).toThrow("livekitBridge.existingSecret");
  });

  test("its default image is this release", () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    expect(render(undefined).one("Deployment", "gateway").spec.template.spec.containers[0].image).toBe(
      `handraise:${version}`,
    );
  });
});
