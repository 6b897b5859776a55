import { randomUUID } from "node:crypto";
import { HandraiseError, keyOf, nameOf, Worker, type WorkerAction, workerView } from "@handraise/contracts";
import { recordsIn } from "@handraise/store";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { respond } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { ById, route } from "../http/route.ts";

const One = z.object({ worker: Worker });
const onOne = { params: ById, response: { 200: One } };

export function workerRoutes(app: App, { bus }: Gateway): void {
  app.get(
    "/v1/workers",
    route(["operator"], {
      summary: "The voice workers that are watched, with their health",
      response: { 200: z.object({ workers: z.array(Worker) }) },
    }),
    async ({ origin }) => {
      // A record that changes during the scan is met twice, and the later one counts.
      const latest = await recordsIn(bus.workers, `${keyOf(origin.namespace)}.*`);
      const listed = [...latest.values()].filter((record) => !record.private.retired);
      return { workers: listed.map((record) => workerView(record)).sort((a, b) => (a.id < b.id ? -1 : 1)) };
    },
  );

  app.get("/v1/workers/:id", route(["operator"], { ...onOne, summary: "One voice worker" }), async (request) => {
    const record = await bus.workers.read(keyOf(request.origin.namespace, request.params.id));
    if (record && !record.private.retired) return { worker: workerView(record) };
    throw new HandraiseError("not_found", `No workers file lists ${JSON.stringify(request.params.id)}.`);
  });

  const order =
    (action: WorkerAction) =>
    async ({ origin: { namespace, caller }, params }: FastifyRequest, reply: FastifyReply) => {
      const by = nameOf(caller);
      const workerId = (params as { id: string }).id;
      return respond(reply, await bus.workerOrders.send({ v: 1, id: randomUUID(), action, namespace, workerId, by }));
    };

  const response = { 202: One.extend({ healId: z.string() }) };
  const restart = { ...onOne, summary: "Heal it now, or join the heal that is running", response };
  app.post("/v1/workers/:id/restart", route(["operator"], restart), order("restart"));
  app.post("/v1/workers/:id/pause", route(["operator"], { ...onOne, summary: "Stop healing it" }), order("pause"));
  app.post("/v1/workers/:id/resume", route(["operator"], { ...onOne, summary: "Heal it again" }), order("resume"));
  const forget = { ...onOne, summary: "Drop a worker that no running watchdog lists" };
  app.delete("/v1/workers/:id", route(["operator"], forget), order("forget"));
}
