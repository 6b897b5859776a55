import {
  faultInViews,
  type Intervention,
  isAsStrict,
  mergePatch,
  operationDigest,
  type Resume,
  redact,
  stableId,
} from "@handraise/contracts";
import { revalidated, type Schema, throughJson } from "./arguments.ts";
import { type OperationInfo, rule } from "./controls.ts";
import type { Effect, Question } from "./entries.ts";
import { GateError, isGateError, restoredError, storedError } from "./errors.ts";
import type { Execution } from "./execution.ts";
import { perform } from "./perform.ts";
import { DID_NOT_HAPPEN, didItHappen, interruptIdOf, notApproved, put, type ReviewRequest } from "./questions.ts";
import { type Approved, redeem, report, reported } from "./redemption.ts";

export interface GatedCall {
  operation: OperationInfo;
  effect: Effect;
  /** JSON. Without them it is a plain question, which no patch can apply to. */
  arguments?: unknown;
  schema?: Schema;
  /** Asked even if no control interrupts. */
  ask?: Question;
  recover?(approval: Approval): unknown;
}

export interface Approval {
  /** The arguments to run with, if the reviewer changed them. */
  patched?: { arguments: unknown };
  answer?: unknown;
  receipt?: string;
}

/** Runs the call's function once, or gives its journaled result. Call it within `track`. */
export type Permit = (<T>(work: (approval: Approval) => T) => Promise<Awaited<T>>) & { approval: Approval };

/** Takes a call past its controls and its reviewer. It throws a `GateError` if it may not run. Call it within `track`. */
export async function authorize(execution: Execution, call: GatedCall): Promise<Permit> {
  const { journal } = execution;
  const { effect, operation } = call;
  const state = journal.history.effects.get(effect.id);
  if (state && state.effect.digest !== effect.digest) {
    const message = `"${effect.name}" was called with other arguments than were reviewed.`;
    const details = { expected: state.effect.digest, actual: effect.digest };
    execution.halt(new GateError("approval_arguments_mismatch", message, details));
  }
  if (state?.ending?.type === "refusal") throw restoredError(state.ending.error);

  try {
    const asked = state?.ask;
    const { approval = {}, approvedIn } =
      asked && !state.ending ? await approvalOf(execution, call, asked, state.starts > 0) : {};
    if (state?.starts && !state.ending) await settleDoubt(execution, call, approval, approvedIn, state.starts);
    if (!asked && !state?.ending) {
      const question = (await consultControls(execution, call)) ?? call.ask;
      if (question) sendToReview(execution, call, question);
    }
    const run = async (work: (approval: Approval) => unknown) => {
      const once = (act: () => unknown) => perform(execution, effect, operation.idempotency, act);
      if (!approvedIn || state?.ending) return once(() => work(approval));
      const receipt = await redeem(execution, approvedIn);
      return once(() => reported(execution, approvedIn, () => work({ ...approval, receipt })));
    };
    let result: Promise<unknown> | undefined;
    const permit = <T>(work: (approval: Approval) => T) => {
      result ??= run(work);
      return result as Promise<Awaited<T>>;
    };
    return Object.assign(permit, { approval });
  } catch (error) {
    if (isGateError(error)) journal.add({ type: "refusal", effect, error: storedError(error) });
    throw error;
  }
}

/** With the review that approved what is to run. */
async function approvalOf(
  execution: Execution,
  call: GatedCall,
  asked: Question,
  hasStarted: boolean,
): Promise<{ approval?: Approval; approvedIn?: Approved }> {
  const { name, digest } = call.effect;
  const { result, expiresAt, review } = await decisionOn(execution, requestFor(execution, call, asked, 0));
  if (result.outcome !== "approved") throw notApproved(name, result, expiresAt);
  if (call.arguments !== undefined && result.operation?.digest !== digest) {
    const details = { expected: result.operation?.digest ?? "", actual: digest };
    throw new GateError("approval_arguments_mismatch", `Other arguments of "${name}" were approved.`, details);
  }
  const patch = result.operation?.patch;
  const approvedIn = { resume: result, arguments: call.arguments };
  if (!patch) return { approval: { answer: result.answer }, approvedIn };
  // The patch goes onto the real arguments. The reviewer saw a redacted copy.
  const approved = mergePatch(call.arguments, patch);
  const patched = { arguments: await revalidated(name, call.schema, call.arguments, approved) };

  // The controls judge what will run. If they want more for it than this review had, it gets a review of its own.
  const effect = {
    id: stableId(call.effect.id, "edited"),
    name,
    digest: operationDigest({ name, arguments: approved }),
  };
  const edited = { ...call, effect, arguments: approved };
  const askedAnew = execution.journal.history.effects.get(effect.id)?.ask;
  if (askedAnew) {
    const anew = await approvalOf(execution, edited, askedAnew, hasStarted);
    return { ...anew, approval: { patched: anew.approval?.patched ?? patched } };
  }
  const question = hasStarted ? undefined : await consultControls(execution, edited);
  if (question && !isAsStrict(review, question)) sendToReview(execution, edited, question);
  return { approval: { patched }, approvedIn };
}

/** What the controls want a person to be asked, if anything. It throws if one of them blocks the call. */
async function consultControls({ policy }: Execution, call: GatedCall): Promise<Question | undefined> {
  const { operation } = call;
  const ruling = call.arguments === undefined ? "continue" : await rule(policy.controls, operation, call.arguments);
  if (ruling === "continue") return undefined;
  if ("block" in ruling) {
    const details = { operation: operation.name, reason: ruling.block };
    throw new GateError("operation_blocked", `"${operation.name}" is blocked: ${ruling.block}`, details);
  }
  const { interrupt, ...rest } = ruling;
  // Once the question is in the journal, a refusal of it would hold the turn up for good.
  const fault = rest.view && faultInViews(rest.view, redact(call.arguments));
  if (fault) throw new TypeError(`The view of "${operation.name}" cannot be drawn: ${fault}`);
  return { question: interrupt, ...rest };
}

function sendToReview(execution: Execution, call: GatedCall, question: Question): never {
  const ask = { ...question, ttlMs: question.ttlMs ?? execution.policy.approvalTtlMs };
  execution.journal.add({ type: "review", effect: call.effect, ask });
  return execution.park(requestFor(execution, call, ask, 0));
}

/** The function was entered and never came back. Returns if it may run again, or its result has been recovered. */
async function settleDoubt(
  execution: Execution,
  call: GatedCall,
  approval: Approval,
  approvedIn: Approved | undefined,
  start: number,
): Promise<void> {
  const { effect, recover } = call;
  const ran = approval.patched ? { ...call, arguments: throughJson(approval.patched.arguments) } : call;
  const doubt = requestFor(execution, ran, didItHappen(effect.name), start);
  const resumePayload = { ...doubt.resumePayload, approvedIn: approvedIn?.resume.interventionId };
  const request = { ...doubt, editable: false, resumePayload };
  const { result } = await decisionOn(execution, request);
  const details = { operation: effect.name, interruptId: request.id };
  if (result.outcome !== "approved" || result.operation?.patch) {
    throw new GateError("operation_in_doubt", `It is not known whether "${effect.name}" happened.`, details);
  }
  if (result.answer === DID_NOT_HAPPEN) return;
  if (approvedIn) report(execution, approvedIn, "succeeded", `${result.decidedBy?.id} says that it happened.`);
  if (!recover)
    throw new GateError("operation_result_lost", `"${effect.name}" happened, but its result was lost.`, details);
  execution.journal.add({ type: "result", effect, value: await recover(approval) });
}

async function decisionOn(execution: Execution, request: ReviewRequest): Promise<Intervention & { result: Resume }> {
  const intervention = await execution.orHalt(put(execution.policy.agent, request));
  const { result } = intervention;
  if (!result) return execution.park(request, intervention);
  execution.heard.add(request.id);
  return { ...intervention, result };
}

function requestFor({ journal, opening }: Execution, call: GatedCall, ask: Question, start: number): ReviewRequest {
  const { name, idempotency } = call.operation;
  const code = start > 0 ? "operation_in_doubt" : "approval_required";
  return {
    ...ask,
    id: interruptIdOf(journal.uid, call.effect, start),
    sessionId: opening.sessionId,
    taskId: opening.taskId,
    requestedBy: opening.requestedBy,
    ...(start > 0 && { type: "error" }),
    ...(call.arguments !== undefined && { operation: { name, arguments: call.arguments, callId: call.effect.id } }),
    resumePayload: {
      review: {
        code,
        turn: opening.turn,
        turnId: journal.turnId,
        effectId: call.effect.id,
        operation: name,
        idempotency,
      },
    },
  };
}
