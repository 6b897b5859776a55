import type { Intervention } from "@handraise/contracts";
import { needsAnswer } from "@handraise/contracts/words";

/** The same for questions of one operation, or of one agent without any. */
export const likenessOf = ({ kind, operation, agentId }: Intervention): string =>
  operation ? `${kind} operation ${operation.name}` : `${kind} agent ${agentId}`;

/** Whether the two could be decided together. */
export const areAlike = (a: Intervention, b: Intervention): boolean =>
  !needsAnswer(a.kind) && likenessOf(a) === likenessOf(b);
