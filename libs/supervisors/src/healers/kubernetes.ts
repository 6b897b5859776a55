import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { z } from "zod";
import type { Healer } from "./healer.ts";

const Name = z.string().regex(/^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/, "expected a Kubernetes name");

export const KubernetesConfig = z.strictObject({
  kind: z
    .literal("kubernetes")
    .describe(
      "Makes a rollout restart with the pod's service account, which needs `get` and `patch` on that Deployment " +
        "and nothing else.",
    ),
  deployment: Name,
  namespace: Name.optional().describe("The default is the pod's."),
  serviceAccountDir: z.string().min(1).default("/var/run/secrets/kubernetes.io/serviceaccount"),
});
type Config = z.infer<typeof KubernetesConfig>;

interface Deployment {
  spec: { replicas?: number; paused?: boolean };
  status?: { readyReplicas?: number };
}

/** Reads the Deployment, or patches it. The token is read each time, because the kubelet replaces it. */
async function call(config: Config, signal: AbortSignal, patch?: object): Promise<Deployment> {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!host) throw new Error("The kubernetes healer runs only in a pod, and KUBERNETES_SERVICE_HOST is not set.");
  const mounted = async (name: string) => (await readFile(join(config.serviceAccountDir, name), "utf8")).trim();
  const [token, ca] = await Promise.all([mounted("token"), mounted("ca.crt")]);
  const namespace = config.namespace ?? (await mounted("namespace"));
  const { request } = await import("node:https");

  return new Promise((resolve, reject) => {
    const path = `/apis/apps/v1/namespaces/${namespace}/deployments/${config.deployment}`;
    const headers = {
      authorization: `Bearer ${token}`,
      accept: "application/json",
      ...(patch && { "content-type": "application/strategic-merge-patch+json" }),
    };
    request({ host, port, path, method: patch ? "PATCH" : "GET", headers, ca, signal }, async (response) => {
      const body = (await json(response).catch(() => undefined)) as (Deployment & { message?: string }) | undefined;
      if (response.statusCode === 200 && body?.spec) return resolve(body);
      reject(new Error(`Kubernetes answered ${response.statusCode}${body?.message ? `: ${body.message}` : "."}`));
    })
      .on("error", (cause) => reject(new Error(`Cannot reach Kubernetes (${cause.message}).`, { cause })))
      .end(patch && JSON.stringify(patch));
  });
}

export function kubernetesHealer(config: Config): Healer {
  const { deployment, namespace } = config;
  return {
    async restart(signal) {
      // In both cases the patch would be accepted and restart nothing.
      const { spec } = await call(config, signal);
      if (spec.paused) throw new Error(`The rollout of ${deployment} is paused. Run "kubectl rollout resume".`);
      if (spec.replicas === 0) throw new Error(`${deployment} is scaled to 0.`);
      const annotations = { "kubectl.kubernetes.io/restartedAt": new Date().toISOString() };
      await call(config, signal, { spec: { template: { metadata: { annotations } } } });
    },
    async inspect(signal) {
      const { spec, status } = await call(config, signal);
      const [wanted, ready] = [spec.replicas ?? 1, status?.readyReplicas ?? 0];
      if (wanted === 0) return { state: "stopped", detail: "scaled to 0" };
      return { state: ready > 0 ? "running" : "down", detail: `${ready} of ${wanted} ready` };
    },
    logs: async ({ lines, follow }) => [
      ...["kubectl", "logs", `deployment/${deployment}`, `--tail=${lines}`],
      ...(namespace ? [`--namespace=${namespace}`] : []),
      ...(follow ? ["--follow"] : []),
    ],
  };
}
