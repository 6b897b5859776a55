import { randomBytes } from "node:crypto";
import { type Intervention, isOpen, isPolicy, type Request, type Resume } from "@handraise/contracts";
import type { Agent, HandraiseError } from "@handraise/sdk";
import { LONGEST_TIMER_MS, retryAfterMs, throughOutages } from "@handraise/sdk/client";
import { agentFor } from "../agent.ts";
import { readJson } from "../input.ts";
import { note, print, printResult, printValue } from "../output/index.ts";
import { oneLine } from "../terminal.ts";
import { approveHint } from "./describe.ts";
import { detailsOf, type QuestionOptions } from "./question-options.ts";

export interface AskOptions extends QuestionOptions {
  edits: boolean;
  choice?: string[];
  text?: true;
  inform?: true;
  form?: string;
  constraints?: string;
  view?: string;
  operation?: string;
  arguments?: string;
  acceptEdits?: true;
}

const EXIT = { approved: 0, denied: 1, otherwise: 2 };
const MAX_PAUSE_MS = 2000;
const WITHDRAW_MS = 3000;

function kindOf({ form, choice, text, inform }: AskOptions): Request["kind"] {
  if (form !== undefined) return "form";
  return choice ? "choice" : text ? "text_input" : inform ? "inform" : "confirm";
}

async function requestFor(question: string, options: AskOptions): Promise<Request & { id: string }> {
  const { operation } = options;
  if (options.arguments !== undefined && operation === undefined) throw new Error("--arguments needs --operation.");
  if (options.acceptEdits && options.output !== "json") {
    throw new Error('--accept-edits needs "-o json", which prints the edit as operation.patch for you to apply.');
  }
  const schema = (await readJson("--form", options.form)) ?? (await readJson("--constraints", options.constraints));
  return {
    // Short enough to type.
    id: options.id ?? `ask-${randomBytes(8).toString("hex")}`,
    question,
    ...(await detailsOf(options)),
    kind: kindOf(options),
    choices: options.choice,
    constraints: schema as Request["constraints"],
    view: (await readJson("--view", options.view)) as Request["view"],
    operation:
      operation === undefined
        ? undefined
        : { name: operation, arguments: await readJson("--arguments", options.arguments) },
    // Only the JSON has a place for an edit.
    editable: operation === undefined || (options.edits && options.output === "json") ? undefined : false,
  };
}

/** Asks, waits, prints the outcome, and returns the exit code for it. Anything else is thrown. */
export async function ask(question: string, options: AskOptions): Promise<number> {
  const request = await requestFor(question, options);
  const stop = new AbortController();
  const { signal } = stop;
  let stored = false;
  let outage: HandraiseError | undefined;
  // A wrong URL should fail. Once the question is stored, no outage ends the wait.
  let patience: NodeJS.Timeout | undefined;
  const giveUpIn = (ms: number) => {
    const giveUp = () => stop.abort(outage ?? new Error("The gateway did not answer in time."));
    clearTimeout(patience);
    patience = setTimeout(giveUp, Math.min(ms, LONGEST_TIMER_MS));
  };
  const onRetry = (error: HandraiseError) => {
    const limited = error.code === "rate_limited";
    const isNews = outage?.code !== error.code;
    if (isNews && limited) note(`${error.message} Waiting until there is room.`);
    else if (isNews && stored) note(`${error.message} The question is kept; still waiting.`);
    if (!stored && limited) giveUpIn(retryAfterMs(error) + MAX_PAUSE_MS + options.connectTimeout);
    outage = error;
  };
  const agent = await agentFor(options, { onRetry });
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => stop.abort(name));
  giveUpIn(options.connectTimeout);

  let resume: Resume;
  try {
    const store = () => agent.request(request, { signal, again: options.again });
    const { id, intervention } = await throughOutages(store, { signal, onRetry }).finally(() => clearTimeout(patience));
    [stored, outage] = [true, undefined];
    if (id !== request.id) note(oneLine(`${request.id} ended with no decision, and is asked again as ${id}.`));
    note(opening(id, intervention));
    resume = await agent.ask({ ...request, id }, { signal });
  } catch (error) {
    if (error instanceof Error) throw error;
    // Only a question with an id of the caller's can be found again, so any other is withdrawn.
    const fate = options.id ? "Ask again with the same --id to go on waiting." : await withdraw(agent, request.id);
    throw new Error(`Stopped by ${error}. ${fate}`);
  } finally {
    await agent.close();
  }
  if (signal.aborted) throw new Error(`Stopped by ${signal.reason}.`);
  return report(resume, request, options);
}

function opening(id: string, intervention: Intervention | undefined): string {
  if (!intervention) return `${oneLine(id)} is stored, and shows once the intervention service runs. Waiting.`;
  if (isOpen(intervention)) return `Waiting for a decision. To approve: ${approveHint(intervention)}`;
  const how = isPolicy(intervention.decision?.by.id) ? "was decided by a policy" : "has already ended";
  return `${oneLine(id)} ${how}, at ${intervention.resolvedAt}.`;
}

async function withdraw(agent: Agent, id: string): Promise<string> {
  const signal = AbortSignal.timeout(WITHDRAW_MS);
  try {
    await agent.cancel(id, "The command that asked was stopped.", { signal });
    await agent.acknowledge(id, { signal });
    return "The question is withdrawn.";
  } catch (error) {
    return `${id} could not be withdrawn: ${(error as Error).message}`;
  }
}

function report(resume: Resume, { kind }: Request, options: AskOptions): number {
  const { outcome, reason, answer, operation } = resume;
  const names = (resume.approvedBy ?? [resume.decidedBy]).flatMap((person) => person?.id ?? []).join(", ");
  const summary = oneLine(`${outcome}${names && ` by ${names}`}${reason ? `: ${reason}` : ""}`);
  if (options.output === "json") printResult(options, resume, () => summary);
  else if (kind === "confirm" || kind === "inform") print(summary);
  else {
    note(summary);
    if (outcome === "approved") printValue(kind === "form" ? JSON.stringify(answer) : String(answer));
  }

  if (outcome !== "approved") return outcome === "denied" ? EXIT.denied : EXIT.otherwise;
  if (!operation?.patch || options.acceptEdits) return EXIT.approved;
  note("It was approved only with other arguments, so what was asked must not run. See --accept-edits.");
  return EXIT.otherwise;
}
