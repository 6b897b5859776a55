export interface Mutation {
  file: string;
  from: string;
  to: string;
}

/** Faults put into the product on purpose, to show that the checker finds them. */
export const MUTANTS: Record<string, Mutation> = {
  "no-compare-and-set": {
    file: "libs/bus/src/bucket.ts",
    from: '"Nats-Expected-Last-Subject-Sequence": revision,\n',
    to: "\n",
  },
  "no-order": { file: "services/intervention/src/commit/records.ts", from: "if (cause.ahead) return;", to: "return;" },
  "any-edit": { file: "libs/decider/src/answer.ts", from: "editable === false", to: "false" },
  "ack-before-effects": {
    file: "libs/bus/src/worker.ts",
    from: "await job.handle(message);",
    to: "message.ack(); await job.handle(message);",
  },
  "runs-when-denied": {
    file: "libs/sdk/src/enforce/guard.ts",
    from: "  return permit.outcome ===",
    to: 'if (permit.outcome === "denied") act(request.operation.arguments); return permit.outcome ===',
  },
  "runs-as-asked": {
    file: "libs/sdk/src/enforce/claim.ts",
    from: "receipt, arguments: toRun }",
    to: "receipt, arguments: asked }",
  },
  "redeems-again": { file: "libs/decider/src/execution.ts", from: "  if (execution) {", to: "if (false) {" },
  "no-budget": { file: "services/intervention/src/policies/judging.ts", from: "if (!allowance) return", to: "return" },
  "counts-one-twice": { file: "libs/decider/src/approvals.ts", from: "sameName(each.by.id, by.id));", to: "false);" },
  "no-revocation": {
    file: "services/intervention/src/interventions/revocations.ts",
    from: "if (credential === null) return false;",
    to: "return false;",
  },
};
