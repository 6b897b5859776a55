import type { Intervention } from "@handraise/contracts";

/** Whether the two could be decided together: they need no answer, and are one operation, or one agent's without any. */
export const areAlike = (a: Intervention, b: Intervention): boolean =>
  (a.kind === "confirm" || a.kind === "inform") &&
  a.kind === b.kind &&
  a.operation?.name === b.operation?.name &&
  (a.operation !== null || a.agentId === b.agentId);

/** The same for questions that are alike. */
export const likenessOf = ({ kind, operation, agentId }: Intervention): string =>
  operation ? `${kind} operation ${operation.name}` : `${kind} agent ${agentId}`;
