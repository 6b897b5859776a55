import {
  adminCommands,
  Coverage,
  Id,
  Instant,
  Policy,
  PolicyDifference,
  PolicyFile,
  PolicyOverview,
  Requirement,
} from "@handraise/contracts";
import { policyOverview, recentCoverage } from "@handraise/store";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import { resultOf } from "../commands.ts";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";

const Rule = Policy.extend({ updatedAt: Instant });
const removal = { response: { 200: z.object({ removed: z.string() }) } };
const onRule = z.object({ operation: Policy.shape.operation });

export function policyRoutes(app: App, gateway: Gateway): void {
  app.get(
    "/v1/policies",
    route(["admin", "operator"], {
      summary: "The policies and standing approvals in force, with what each has left",
      response: { 200: PolicyOverview },
    }),
    ({ origin }) => policyOverview(gateway.bus, origin.namespace),
  );

  app.put(
    "/v1/policies",
    route(["admin"], {
      summary: "Make these the namespace's named policies, all or none",
      querystring: Scoped.extend({
        dryRun: z.enum(["true", "false"]).optional().describe("Only say what would change."),
        ifVersion: z
          .string()
          .regex(/^\d{1,15}$/, "must be a whole number")
          .optional()
          .describe("Answer 409 unless this is still the version in force."),
      }),
      body: PolicyFile,
      response: { 200: PolicyDifference },
    }),
    ({ origin, body, query }): Promise<PolicyDifference> =>
      resultOf(gateway, origin, adminCommands.apply, {
        ...body,
        dryRun: query.dryRun === "true",
        ifVersion: query.ifVersion ? Number(query.ifVersion) : undefined,
      }),
  );

  app.delete(
    "/v1/policies/:name",
    route(["admin", "operator"], {
      ...removal,
      summary: "Remove a named policy, or end a standing approval",
      description: "An operator can only end a standing approval.",
      params: z.object({ name: Id }),
    }),
    async ({ origin, params }) => {
      await resultOf(gateway, origin, adminCommands.remove, params);
      return { removed: params.name };
    },
  );

  app.put(
    "/v1/policies/rules/:operation",
    route(["admin"], {
      summary: "Say who must approve an operation",
      params: onRule,
      body: Requirement.refine(
        ({ approvers, quorum, escalateAfterMs }) => approvers ?? quorum ?? escalateAfterMs,
        "give approvers, quorum or escalateAfterMs",
      ),
      response: { 200: z.object({ policies: z.array(Rule), recent: Coverage }) },
    }),
    async ({ origin, params: { operation }, body }) => {
      const recent = await recentCoverage(gateway.bus, origin.namespace, operation);
      const rule: z.infer<typeof Rule> = await resultOf(gateway, origin, adminCommands.setRule, { operation, ...body });
      return { policies: [rule], recent };
    },
  );

  app.delete(
    "/v1/policies/rules/:operation",
    route(["admin"], { ...removal, summary: "Remove an operation's rule", params: onRule }),
    async ({ origin, params: { operation } }) => {
      await resultOf(gateway, origin, adminCommands.removeRule, { name: operation });
      return { removed: operation };
    },
  );
}
