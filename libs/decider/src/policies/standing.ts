import {
  HandraiseError,
  holdsRedaction,
  type InterventionRecord,
  instant,
  operationDigest,
  STANDING_PREFIX,
  type Standing,
  type StandingRecord,
  type StandingTerms,
} from "@handraise/contracts";
import { edited } from "../execution.ts";
import type { Operator } from "../say.ts";
import { faultsInCondition, refuseFaults } from "./check.ts";

const HOUR_MS = 3600_000;

type Coverage = Pick<Standing, "covers" | "when" | "commands" | "commandIn">;

/** What the terms cover, in one form. Terms that contradict themselves are refused rather than read widely. */
export function coverageOf({ covers: given, when, commands, commandIn }: StandingTerms): Coverage {
  const invalid = (message: string) => new HandraiseError("invalid_request", `standing.covers: ${message}.`);
  const nested = typeof given === "object";
  if (nested && (when ?? commands ?? commandIn)) throw invalid("give commands and when in it or beside it, not both");
  const condition = nested ? given : { when, commands, commandIn };
  refuseFaults(faultsInCondition(condition), "standing.");

  const narrowed = condition.commands ? "commands" : condition.when ? "when" : undefined;
  const covers = (nested ? undefined : given) ?? narrowed ?? (nested ? "when" : "arguments");
  if (covers === "commands" || covers === "when") {
    if (!condition[covers]) throw invalid(`it needs "${covers}", to say what is allowed`);
  } else if (narrowed) throw invalid(`"${covers}" takes no "${narrowed}"`);
  return { covers, ...condition };
}

/** Why an approval of this question cannot stand on these terms, if it cannot. */
export function faultInStanding(question: InterventionRecord, terms: StandingTerms, by: Operator): string | undefined {
  const { kind, operation, sessionId, taskId } = question;
  if (kind !== "confirm" || !operation) return "Only the confirmation of an operation can be allowed for what follows.";
  const { scope } = terms;
  if ((scope === "session" && !sessionId) || (scope === "task" && !taskId)) {
    return `This question belongs to no ${scope}. Choose another scope.`;
  }
  // Only a token can be revoked, so nothing else would tell that its author has lost their say.
  if (!by.credential && (terms.ttlMs ?? 0) > 24 * HOUR_MS)
    return "Without a token behind it, it can last a day at most.";
  if (coverageOf(terms).covers === "arguments" && (operation.partial || holdsRedaction(operation.arguments))) {
    return "Part of the arguments is hidden, so a later call cannot be known to be the same.";
  }
  return undefined;
}

/** The approved record with its standing approval. The one commit holds both, so neither exists without the other. */
export function withStanding(approved: InterventionRecord, terms: StandingTerms, by: Operator): InterventionRecord {
  const { id, agentId, sessionId, taskId, operation, updatedAt } = approved;
  if (!operation) return approved;
  const coverage = coverageOf(terms);
  const standing: Standing = {
    name: `${STANDING_PREFIX}${approved.private.uid.slice(0, 16)}`,
    author: by.person.id,
    ...{ interventionId: id, agentId, scope: terms.scope, sessionId, taskId, operation: operation.name },
    ...coverage,
    digest: coverage.covers === "arguments" ? operationDigest(edited(approved, operation)) : undefined,
    count: terms.count,
    createdAt: updatedAt,
    expiresAt: instant(Date.parse(updatedAt) + (terms.ttlMs ?? HOUR_MS)),
  };
  return { ...approved, v: 2, standing, private: { ...approved.private, standingCredential: by.credential } };
}

export function standingOf({ standing, namespace, private: kept }: InterventionRecord): StandingRecord | undefined {
  return standing && { v: 2, namespace, ...standing, askedWith: kept.askedWith, credential: kept.standingCredential };
}
