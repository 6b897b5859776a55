import { randomUUID } from "node:crypto";
import type { Intervention, Report, Resume } from "@handraise/contracts";
import { operationDigest } from "@handraise/contracts/digest";
import { HandraiseError } from "@handraise/contracts/errors";
import { mergePatch } from "@handraise/contracts/merge-patch";
import { PATIENCE_MS, throughOutages } from "../retry.ts";
import type { Call } from "../transport/transport.ts";
import { type Port, plainCalls } from "./port.ts";
import { alreadyRedeemed, ended, invalidEdit, type Refusal } from "./refusal.ts";

const SUMMARY_CHARS = 1000;
/** For word to handraise that the caller's answer does not depend on. */
const COURTESY_MS = 2000;

/** The right to run an operation once. */
export interface Permit<Arguments = unknown> {
  outcome: "approved";
  id: string;
  /** What to run it with: the arguments that were asked about, with the edit applied. */
  arguments: Arguments;
  edited: boolean;
  receipt: string;
  resume: Resume;
  report(status: Report["status"], summary?: string): Promise<void>;
}

export interface ClaimOptions {
  signal?: AbortSignal;
  /** How long a call to handraise is repeated through an outage. The default is 30 s. */
  patienceMs?: number;
  /** What is wrong with edited arguments, if anything. The approval is then left unused. */
  check?(edited: unknown): string | undefined | Promise<string | undefined>;
  /** Give one only if a journal of your own makes a second run under it impossible. */
  key?: string;
  /** With false the resume is kept after the redeem, to wake the agent again if it dies. */
  acknowledge?: boolean;
  /** Acknowledges with this claim, and so fails with `already_claimed` if another process has acknowledged. */
  claim?: string;
  onRetry?(error: HandraiseError): void;
  /** Hears of word to handraise that was lost, such as a report. */
  onError?(error: unknown): void;
}

export function sendPatiently<Body>(port: Port, call: Call, options: ClaimOptions): Promise<Body> {
  const { signal = new AbortController().signal, patienceMs = PATIENCE_MS, onRetry } = options;
  return throughOutages(() => port.send(call, signal) as Promise<Body>, { signal, forMs: patienceMs, onRetry });
}

/** Sends each in turn, also after an abort. A refusal only means that there was nothing left to do. */
export async function tell(port: Port, calls: Call[], { onError }: ClaimOptions): Promise<void> {
  const signal = AbortSignal.timeout(COURTESY_MS);
  for (const call of calls) {
    await sendPatiently(port, call, { signal }).catch((error) => error instanceof HandraiseError || onError?.(error));
  }
}

/** Cut between words, since part of a secret would no longer be recognised as one. */
export const brief = (text: string | undefined): string | undefined =>
  text && text.length > SUMMARY_CHARS ? `${text.slice(0, text.lastIndexOf(" ", SUMMARY_CHARS) + 1)}…` : text;

export function permit<Arguments>(
  port: Port,
  granted: { resume: Resume; receipt: string; arguments: Arguments },
  { patienceMs, onRetry, key }: ClaimOptions,
): Permit<Arguments> {
  const id = granted.resume.interventionId;
  return {
    outcome: "approved",
    id,
    edited: Boolean(granted.resume.operation?.patch),
    ...granted,
    async report(status, summary) {
      await sendPatiently(port, plainCalls.report(id, { status, summary: brief(summary), key }), {
        patienceMs,
        onRetry,
      });
    },
  };
}

/** Turns a resume into the right to run its operation, or the reason not to. Either way it is acknowledged. */
export async function claim<Arguments>(
  port: Port,
  resume: Resume,
  operation: { name: string; arguments?: Arguments },
  options: ClaimOptions = {},
): Promise<Permit<Arguments> | Refusal> {
  const { interventionId: id, outcome } = resume;
  const refused = (refusal: Refusal) => tell(port, [plainCalls.ack(id)], options).then(() => refusal);
  if (outcome !== "approved") return refused(ended(resume, outcome));

  const patch = resume.operation?.patch;
  const asked = operation.arguments ?? {};
  const toRun = (patch ? mergePatch(asked, patch) : asked) as Arguments;
  const fault = patch && (await options.check?.(toRun));
  if (fault) return refused(invalidEdit(resume, fault));

  const redemption = {
    digest: operationDigest({ name: operation.name, arguments: toRun }),
    unedited: patch ? operationDigest(operation) : undefined,
    key: options.key ?? randomUUID(),
    acknowledge: options.acknowledge,
    claim: options.claim,
  };
  try {
    const { receipt } = await sendPatiently<{ receipt: string }>(port, plainCalls.redeem(id, redemption), options);
    return permit(port, { resume, receipt, arguments: toRun }, options);
  } catch (error) {
    if (!(error instanceof HandraiseError) || error.code !== "already_redeemed") throw error;
    return alreadyRedeemed(resume, (error.details.intervention as Intervention | undefined)?.execution);
  }
}
