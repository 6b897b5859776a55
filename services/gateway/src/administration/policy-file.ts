import { HandraiseError, PolicyTrial } from "@handraise/contracts";
import { asWritten, draftPolicy, PolicyBook, tryPolicies } from "@handraise/decider/policies";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { App, Gateway } from "../gateway.ts";
import { route } from "../http/route.ts";
import { Days, Recent } from "../recent.ts";
import { FILTERS } from "../v1/filters.ts";

// Most gateways never need a YAML parser.
const policyFiles = () => import("@handraise/decider/policy-file");

const Text = z.string().describe("A policy file, as YAML.");

/** What the command does with a file, for those who have no shell. None of it changes anything. */
export function policyFileRoutes(app: App, { bus }: Gateway): void {
  app.get(
    "/v1/policies/file",
    route(["admin"], {
      summary: "The named policies as a file, and their version",
      response: { 200: z.object({ version: z.int(), text: Text }) },
    }),
    async ({ origin }) => {
      const { version, policies } = await bus.policies.named(origin.namespace);
      return { version, text: (await policyFiles()).policyFileText(policies.map(asWritten)) };
    },
  );

  app.get(
    "/v1/policies/draft",
    route(["admin"], {
      summary: "A policy to start from, made from what people did with an operation",
      description:
        "It approves only calls that people approved at least twice, with every argument pinned: an amount to " +
        "the approved range, and anything else, such as a command, to its exact value. Otherwise it asks, and a " +
        "comment says why.",
      querystring: Scoped.extend({ operation: FILTERS.operation.unwrap(), days: Days }),
      response: { 200: z.object({ text: Text }) },
    }),
    async ({ origin: { namespace }, query: { operation, days } }) => {
      const taken = (await bus.policies.named(namespace)).policies.map(({ name }) => name);
      const draft = await draftPolicy(operation, new Recent(bus, { namespace, operation }, days), taken);
      if (!draft) throw new HandraiseError("invalid_request", "operation: no policy can name just this operation.");
      const comments = draft.notes.map((note) => `    # ${note}\n`).join("");
      return { text: (await policyFiles()).policyFileText([draft.policy]) + comments };
    },
  );

  app.post(
    "/v1/policies/test",
    route(["admin"], {
      summary: "Check a policy file, and run it over the history",
      description: "A mistake gets 400, with its line.",
      querystring: Scoped.extend({ days: Days }),
      body: z.strictObject({ text: Text }),
      response: { 200: PolicyTrial },
    }),
    async ({ origin: { namespace }, query, body }) => {
      const policies = await policiesIn(body.text);
      const rules = (await bus.policies.list(namespace)).filter(({ name }) => !name);
      const recent = new Recent(bus, { namespace }, query.days);
      const { result, ...warnings } = await tryPolicies(new PolicyBook([...rules, ...policies]), policies, recent);
      return { policies, ...recent.sample, ...result, ...warnings };
    },
  );
}

async function policiesIn(text: string) {
  const { parsePolicies } = await policyFiles();
  try {
    return parsePolicies(text);
  } catch (error) {
    throw new HandraiseError("invalid_request", `${(error as Error).message}.`);
  }
}
