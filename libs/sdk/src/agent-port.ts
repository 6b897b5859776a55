import type { Attempt, Report, Resume } from "@handraise/contracts";
import { prepare } from "./asking.ts";
import { calls } from "./calls.ts";
import { brief, type ClaimOptions, claim, type Permit } from "./enforce/claim.ts";
import { isUnknownCall, type Port, plainCalls } from "./enforce/port.ts";
import type { Refusal } from "./enforce/refusal.ts";
import { ignoreRefusal } from "./failures.ts";
import type { Link } from "./link.ts";
import type { Call } from "./transport/transport.ts";

const NO_ID = "";

/** An agent's connection as a port. Like its other calls, it removes secrets before they leave the process. */
export function agentPort({ transport }: Link, agentId?: string): Port {
  function redacted(call: Call): Call {
    if (call.verb === "report") {
      const { id, ...report } = call.body as Report & { id: string };
      return calls.report(id, report);
    }
    if (call.verb !== "attempt") return call;
    const { key, ...asked } = call.body as Attempt;
    const { id, ...request } = prepare(asked, agentId, NO_ID);
    return plainCalls.attempt({ ...request, id: id || undefined }, key);
  }
  return {
    send: async (call, signal) => transport.send(redacted(call), signal),
    awaitResume: (id, signal) => transport.awaitResume(id, signal),
  };
}

/** Runs `work` with options that end with the connection, and tell its listeners unless they name their own. */
export const onLink = <Options extends ClaimOptions, T>(
  link: Link,
  options: Options,
  work: (options: Options) => Promise<T>,
): Promise<T> =>
  link.during(options.signal, (signal) =>
    work({ onRetry: link.reporting.onRetry, onError: (error: unknown) => link.report(error), ...options, signal }),
  );

/** For a caller that runs an approval once by means of its own. Undefined if this handraise cannot redeem. */
export function claimIfOffered(
  link: Link,
  resume: Resume,
  operation: { name: string; arguments: unknown },
  options: ClaimOptions,
): Promise<Permit | Refusal | undefined> {
  return onLink(link, options, (linked) => claim(agentPort(link), resume, operation, linked)).catch((error) =>
    isUnknownCall(error) ? undefined : Promise.reject(error),
  );
}

/** Nobody waits for it but `close`. A refusal means that there is nothing to report on. */
export function reportInBackground(link: Link, id: string, report: Report): void {
  const sending = link.sendEvenWhileClosing(calls.report(id, { ...report, summary: brief(report.summary) }));
  link.finishBeforeClose(sending.catch(ignoreRefusal()));
}
