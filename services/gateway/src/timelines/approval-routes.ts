import { Approval, Decision, HandraiseError, Id, keyOf, mayActFor, noSuchTask } from "@handraise/contracts";
import { z } from "zod";
import { respond, sendDecision } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { Queued } from "../http/openapi.ts";
import { ById, route } from "../http/route.ts";
import { approvalsOf, withOutcome } from "./approvals.ts";
import { readTask, refusals, takesAnySuccessAsDone } from "./orka.ts";

const QUEUED =
  "The decision is stored but not yet applied, and can still lose to an earlier one. Repeat it to find out.";
const SHORT = "Your approval is recorded, but it needs more approvals before the action runs.";

const Verdict = z.strictObject({
  decision: z.string().regex(/^\s*(?:approve|decline)d?\s*$/i, "must be approve or decline"),
  reason: Decision.shape.reason,
  answer: Decision.shape.answer.describe("For a choice, a text question or a form."),
  metadata: Decision.shape.metadata,
});

export function approvalRoutes(app: App, gateway: Gateway): void {
  const { bus } = gateway;

  async function find(namespace: string, taskName: string, id: string): Promise<Approval> {
    const all = await approvalsOf(bus, namespace, taskName);
    const named = all.filter((approval) => approval.id === id || approval.interventionId === id);
    const approval = named.at(-1);
    if (!approval) throw new HandraiseError("not_found", `The task has no approval ${JSON.stringify(id)}.`);
    if (named.every(({ interventionId }) => interventionId === approval.interventionId)) return approval;
    const message = "Two approvals of the task have this id. Decide under /v1/interventions, by its interventionId.";
    throw new HandraiseError("request_conflict", message);
  }

  app.get(
    "/api/v1/tasks/:id/approvals",
    route(["operator", "agent"], {
      params: ById,
      summary: "A task's interventions, as approvals",
      description:
        "An agent may read its own. If anything is hidden, `hidden` and the last line of `riskSummary` " +
        "say so. One that was approved with edits has `edited: true`, the `patch`, the edited arguments " +
        "as its preview, and no `targetArgsDigest`.",
      response: {
        200: z.object({ namespace: z.string(), taskName: z.string(), approvals: z.array(Approval) }),
        ...refusals,
      },
    }),
    async ({ origin: { namespace, caller }, params: { id } }) => {
      const task = await readTask(gateway, namespace, id);
      const approvals: Approval[] = [];
      const tied = caller.role === "agent" && caller.agentId !== undefined;
      for (const approval of await approvalsOf(bus, namespace, id)) {
        const needed = tied || approval.status === "pending" || approval.edited;
        const record = needed ? await bus.interventions.read(keyOf(namespace, approval.interventionId)) : undefined;
        // To an agent, another agent's intervention does not exist.
        if (tied && !(record && mayActFor(caller, record.agentId))) continue;
        const addsToIt = approval.status === "pending" || (approval.edited && record?.createdAt === approval.createdAt);
        approvals.push(record && addsToIt ? withOutcome(approval, record) : approval);
      }
      if (approvals.length === 0 && !mayActFor(caller, task.agentId ?? "")) throw noSuchTask(id);
      return { namespace, taskName: id, approvals };
    },
  );

  app.post(
    "/api/v1/tasks/:id/approvals/:approvalID/decision",
    route(["operator"], {
      summary: "Approve or decline",
      description:
        "A repeat is 200. A conflict, a passed deadline or an ended task is 409. An approval that is " +
        "short of its quorum stays `pending`. Orka's command, known by Go's default `User-Agent`, gets 409 for " +
        "that, and 503 in place of 202.",
      params: z.object({ id: Id, approvalID: Id }),
      body: Verdict,
      response: { 200: Approval, 202: Queued, ...refusals },
    }),
    async (request, reply) => {
      const { origin, params } = request;
      const { decision, ...rest } = request.body;
      const { namespace } = origin;
      await readTask(gateway, namespace, params.id);
      const approval = await find(namespace, params.id, params.approvalID);
      const action = /approve/i.test(decision) ? "approve" : "deny";
      // Its record may be gone, and the id may by now name a question in another task.
      const record = await bus.interventions.read(keyOf(namespace, approval.interventionId));
      if (record?.createdAt !== approval.createdAt) {
        if (approval.status === (action === "approve" ? "approved" : "declined")) return approval;
        throw new HandraiseError("decision_conflict", `The approval has ended (${approval.status}).`);
      }
      const answer = await sendDecision(gateway, origin, approval.interventionId, {
        ...rest,
        action,
        digest: record.operation?.digest,
      }).catch((error) => {
        throw error.code === "stale" ? new HandraiseError("decision_conflict", error.message) : error;
      });
      if (takesAnySuccessAsDone(request)) {
        if ("queued" in answer.body) throw new HandraiseError("unavailable", QUEUED);
        if (!answer.body.intervention.resolvedAt) throw new HandraiseError("decision_conflict", SHORT);
      }
      if (!("intervention" in answer.body)) return respond(reply, answer);
      return withOutcome(await find(namespace, params.id, params.approvalID), answer.body.intervention);
    },
  );
}
