import { DEFAULT_NAMESPACE } from "@handraise/contracts";
import { z } from "zod";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";

const Namespaces = z.object({ namespaces: z.array(z.object({ name: z.string(), open: z.int() })) });

export function namespaceRoutes(app: App, { live }: Gateway): void {
  app.get(
    "/v1/namespaces",
    route(["operator", "admin"], {
      summary: "The namespaces that have open interventions, and how many",
      response: { 200: Namespaces },
    }),
    async ({ grant }) => {
      await live.caughtUp();
      const counts = new Map([[grant.namespace ?? DEFAULT_NAMESPACE, 0]]);
      for (const { namespace } of live.open.values()) {
        if (!grant.namespace || grant.namespace === namespace) counts.set(namespace, (counts.get(namespace) ?? 0) + 1);
      }
      return { namespaces: [...counts.keys()].sort().map((name) => ({ name, open: counts.get(name) ?? 0 })) };
    },
  );
}
