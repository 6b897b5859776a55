import { HandraiseError, instant, keyOf, type Reply, type WorkerOrder, workerView } from "@handraise/contracts";
import { answerRequests, type Running, refusalOf } from "@handraise/runtime";
import { WORKER_ORDERS } from "@handraise/store";
import type { Records } from "./records.ts";
import { obey } from "./rules/orders.ts";
import type { Context } from "./uses.ts";

/** Any replica stores an operator's order. The one on the worker's host then finds it in the record. */
export function startOrders({ bus, log }: Context, records: Records): Promise<Running> {
  async function apply(order: WorkerOrder): Promise<Reply> {
    const record = await records.commit(keyOf(order.namespace, order.workerId), (current) => {
      if (!current.private.retired || order.action === "forget") return obey(current, order, instant());
      throw new HandraiseError("not_found", "No workers file lists this worker any more.");
    });
    const worker = workerView(record);
    if (order.action !== "restart") return { status: 200, body: { worker } };
    return { status: 202, body: { worker, healId: (record.private.ordered ?? record.heals[0])?.id } };
  }

  return answerRequests(bus, WORKER_ORDERS, "watchdog", async (request): Promise<Reply> => {
    try {
      return await apply(request.json());
    } catch (err) {
      const { status, body } = refusalOf(err, log, "order", "watchdog");
      return { status, body };
    }
  });
}
