import { actingAgent, commands, Id, Resume, redact, Task, TaskUpdate } from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { respond, send } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { nextValue, Wait } from "../http/long-poll.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";

export function agentRoutes(app: App, gateway: Gateway): void {
  const { live } = gateway;

  app.get(
    "/v1/resumes",
    route(["agent"], {
      summary: "Resumes that are not yet acknowledged, oldest first",
      querystring: Scoped.extend({
        agent: Id.optional(),
        wait: Wait,
        cursor: z.coerce.number().int().min(0).optional().describe("The `next` of an earlier answer: only newer ones."),
      }),
      response: { 200: z.object({ resumes: z.array(Resume), next: z.number() }) },
    }),
    async ({ origin: { namespace, caller }, query }, reply) => {
      const agentId = actingAgent(caller, query.agent);
      const arrival = nextValue<true>(gateway, reply, query.wait, (report) =>
        live.onChange(({ record }) => {
          if (record.agentId === agentId && record.namespace === namespace && record.delivery === "pending")
            report(true);
        }),
      );
      await live.caughtUp();
      const page = await live.resumesFor(namespace, agentId, query.cursor);
      return page.resumes.length === 0 && (await arrival) ? live.resumesFor(namespace, agentId, query.cursor) : page;
    },
  );

  app.put(
    "/v1/tasks/:id",
    route(["agent"], {
      summary: "Update a task. One that ends closes its open interventions",
      params: ById,
      body: TaskUpdate,
      response: { 200: z.object({ task: Task }), 202: Queued },
    }),
    async ({ origin, params, body }, reply) => {
      const update = {
        ...body,
        title: redact(body.title),
        taskId: params.id,
        ...(body.leaseMs ? { overHttp: true as const } : {}),
      };
      return respond(reply, await send(gateway, origin, commands.task, update));
    },
  );
}
