import { jsonBytes, MAX_BODY_BYTES, tooLarge } from "./body.ts";
import { operationDigest, stableId } from "./digest.ts";
import { HandraiseError } from "./errors.ts";
import { MAX_ID_CHARS } from "./fields.ts";
import { formFields } from "./form.ts";
import { Redactor } from "./hidden.ts";
import { faultInRequirement } from "./policy.ts";
import type { InterventionRecord } from "./record.ts";
import { holdsRedaction, redact } from "./redaction.ts";
import type { Choice, Request } from "./request.ts";
import type { SanitizedEvent } from "./sanitize-event.ts";
import { faultInViews } from "./view.ts";

export interface SanitizedRequest extends Omit<Request, "jobId" | "workflowId"> {
  id: string;
  choices?: Required<Choice>[];
  operation?: { name: string; arguments: unknown; callId?: string; digest: string; partial?: true };
  /** Set by the handler of interactions, and never by a client. */
  interaction?: InterventionRecord["private"]["interaction"];
  /** Set by the handler of attempts, and never by a client. */
  call?: string;
  /** Set by the store for a request that came as an event. No client can send it. */
  event?: SanitizedEvent;
}

const invalid = (message: string) => new HandraiseError("invalid_request", message);

/**
 * Checks a request's fields against each other, settles its id and digest, and removes its secrets.
 * The SDK, the gateway and the store each do this before they pass it on; doing it again changes nothing.
 */
export function sanitizeRequest(given: Request, fallbackId: string): SanitizedRequest {
  const { jobId: _job, workflowId: _workflow, ...request } = given;
  const taskId = taskIdOf(given);
  if (request.ttlMs && request.expiresAt) throw invalid("Give ttlMs or expiresAt, not both.");
  if (request.kind === "choice" && !request.choices) throw invalid('choices: the kind "choice" needs them.');
  if (request.kind !== "choice" && request.choices) throw invalid('choices: they need "kind": "choice".');
  if (request.kind === "form") checkShownValues(request.constraints);
  if (request.view && !request.operation) throw invalid("view: it needs an operation, whose arguments it points at.");
  const fault = faultInRequirement(request);
  if (fault) throw invalid(fault);

  const redactor = new Redactor(request.hidden);
  const sanitized = {
    ...request,
    id: requestIdOf(given, fallbackId),
    taskId,
    agentName: redact(request.agentName),
    question: redactor.redact("question", request.question),
    context: redactor.redact("context", request.context),
    choices: request.choices && redactor.redact("choices", labelled(request.choices)),
    operation: request.operation && sanitizeOperation(request.operation, redactor),
    hidden: redactor.hidden,
  };
  const miss = request.view && faultInViews(request.view, sanitized.operation?.arguments);
  if (miss) throw invalid(`view: ${redact(miss)}`);
  // Redaction and labels can make it grow, and the record must still fit one NATS message with its decision.
  if (jsonBytes(sanitized) > MAX_BODY_BYTES * 1.25) throw tooLarge();
  return sanitized;
}

export function taskIdOf({ taskId, jobId, workflowId }: Request): string | undefined {
  const [id, another] = new Set([taskId, jobId, workflowId].filter((id) => id !== undefined));
  if (another) throw invalid("taskId, jobId and workflowId are names for one field, but they differ.");
  return id;
}

export function requestIdOf(request: Request, fallbackId: string): string {
  const [taskId, gateId] = [taskIdOf(request), request.gateId];
  if (request.id !== undefined || !taskId || !gateId) return request.id ?? fallbackId;
  // Without the escape, task "a:b" with gate "c" and task "a" with gate "b:c" would share an answer.
  const id = `intr:${taskId}:${gateId.replace(/[%:]/g, encodeURIComponent)}`;
  return id.length <= MAX_ID_CHARS ? id : `intr:${stableId(taskId, gateId)}`;
}

function labelled(given: (string | Choice)[]): Required<Choice>[] {
  const choices = given.map((choice): Choice => (typeof choice === "string" ? { value: choice } : choice));
  if (new Set(choices.map(({ value }) => value)).size < choices.length) throw invalid("choices: a value is repeated.");
  return choices.map(({ value, label }, index) => {
    if (redact(value) !== value) throw invalid(`choices.${index}: operators see values, and this looks like a secret.`);
    return { value, label: label ?? String(value) };
  });
}

/** A form's defaults and choices go back to the agent as they are, so they cannot be redacted. */
function checkShownValues(schema: Request["constraints"]): void {
  for (const { name, default: preset, options } of formFields(schema)) {
    const shown = [options.length === 0 && { [name]: preset ?? null }, ...options.map(({ value }) => value)];
    if (shown.some((value) => holdsRedaction(redact(value)))) {
      throw invalid(`constraints: operators see the values of ${JSON.stringify(name)}, and one looks like a secret.`);
    }
  }
}

function sanitizeOperation(
  operation: NonNullable<Request["operation"]>,
  redactor: Redactor,
): SanitizedRequest["operation"] {
  const computed = operationDigest(operation);
  if (operation.digest && operation.digest !== computed && !holdsRedaction(operation.arguments)) {
    throw invalid(`operation.digest: the name and arguments hash to ${computed}.`);
  }
  const shown = redactor.redact("operation.arguments", operation.arguments ?? {});
  return { ...operation, arguments: shown, digest: operation.digest ?? computed };
}
