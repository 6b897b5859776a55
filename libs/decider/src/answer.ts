import { type Decision, holdsRedaction, type InterventionRecord, isObject, REDACTED } from "@handraise/contracts";
import { filledIn, formFields } from "@handraise/contracts/form";
import { violation } from "./constraints.ts";
import { faultInForm } from "./form.ts";
import type { Fault } from "./verdict.ts";

/** The answer as it is kept. Approving a confirmation with `true` says nothing more than approving it. */
export function answerOf({ kind, constraints }: InterventionRecord, { action, answer }: Decision): unknown {
  if (kind === "form" && isObject(answer)) return filledIn(formFields(constraints), answer);
  return kind === "confirm" && action === "approve" && answer === true ? null : (answer ?? null);
}

/** Why this decision does not answer this question, if it does not. */
export function faultIn(question: InterventionRecord, decision: Decision): Fault | undefined {
  const message = faultInTerms(question, decision);
  if (message) return { message };
  const isFilledIn = question.kind === "form" && decision.action === "approve";
  return isFilledIn ? faultInForm(question.constraints ?? {}, decision.answer) : undefined;
}

function faultInTerms(question: InterventionRecord, { action, answer, patch }: Decision): string | undefined {
  if (action !== "approve") {
    return answer === null && !patch ? undefined : `"${action}" takes no answer and no patch. Give a reason instead.`;
  }
  // Operators read each other's answers masked, so one that is sent back would reach the agent without its secret.
  if (holdsRedaction(answer)) return `The answer holds "${REDACTED}". Give the value that it stands for.`;
  const fault = patch ? faultInPatch(question, patch) : undefined;
  return fault || question.kind === "form" ? fault : faultInKind(question, answer) || faultByRule(question, answer);
}

function faultInKind({ kind, choices }: InterventionRecord, answer: unknown): string | undefined {
  if (kind === "text_input") return typeof answer === "string" ? undefined : "This question needs text as its answer.";
  if (kind !== "choice") return answer === null ? undefined : `A question of the kind "${kind}" takes no answer.`;
  const values = (choices ?? []).map(({ value }) => value);
  if (values.some((value) => value === answer)) return undefined;
  return `The answer must be one of ${JSON.stringify(values).slice(1, -1).slice(0, 1000)}.`;
}

function faultByRule({ kind, constraints }: InterventionRecord, answer: unknown): string | undefined {
  return constraints ? violation(constraints, kind === "confirm" ? true : answer) : undefined;
}

function faultInPatch({ operation, editable }: InterventionRecord, patch: unknown): string | undefined {
  if (editable === false)
    return "It is not editable: its agent can only run it as asked. Approve it without a patch, or deny it.";
  if (!isObject(operation?.arguments)) return "A patch needs an operation whose arguments are an object.";
  return holdsRedaction(patch) ? `The patch would overwrite a hidden value with "${REDACTED}".` : undefined;
}
