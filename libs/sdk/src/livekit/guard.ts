import { randomUUID } from "node:crypto";
import {
  HandraiseError,
  mergePatch,
  operationDigest,
  type Report,
  type Resume,
  type TaskUpdate,
} from "@handraise/contracts";
import { llm, voice } from "@livekit/agents";
import { claimIfOffered, reportInBackground } from "../agent-port.ts";
import { calls } from "../calls.ts";
import { argumentsAsJson, revalidated, schemaIn } from "../gates/arguments.ts";
import { LONGEST_TIMER_MS, withEither } from "../signals.ts";
import { type Guardable, runApproved } from "./approved-run.ts";
import { stayOnTheLine } from "./away.ts";
import { Company, type WhileWaiting } from "./company.ts";
import { CallOver } from "./hang-up.ts";
import { notRun } from "./not-run.ts";
import { seeOutcomeTold } from "./outcome.ts";
import { type Decision, Repeats } from "./repeats.ts";
import type { LineOptions, RoomLine, RoomRequest } from "./room-line.ts";
import { shareTurns } from "./takeover/turns.ts";
import { lastTurns } from "./transcript.ts";

const DEFAULT_TTL_MS = 120_000;
/** How long after the deadline the agent gives up by itself, if handraise has not said that it has passed. */
const OVERDUE_MS = 15_000;
const ASKING =
  "A person must approve this first, and is being asked. It has not been done yet, and the result will follow. " +
  "Tell the caller that you are checking with a colleague. Do not call the tool again.";

type Passed =
  | "ttlMs"
  | "priority"
  | "type"
  | "agentName"
  | "taskId"
  | "requestedBy"
  | "approvers"
  | "quorum"
  | "escalateAfterMs"
  | "escalateTo";

/**
 * By default the reviewer has 120 s, the priority is `high`, and each call of the tool is a task that ends with it. A
 * task that you name in `taskId` is yours to end.
 */
export interface ApprovalOptions<Args> extends Pick<RoomRequest, Passed> {
  /** What the reviewer is asked. It must be the same for the same arguments, or a replacement cannot take over. */
  question?: string | ((args: Args) => string);
  /** Only calls for which this is not `false` need approval. */
  when?: (args: Args) => boolean | Promise<boolean>;
  /** Shown above the conversation. */
  context?: string | ((args: Args) => string | Promise<string>);
  /** How the inbox draws the call's arguments. */
  view?: RoomRequest["view"] | ((args: Args) => RoomRequest["view"]);
  /** How many of the last turns the reviewer sees. The default is 10. Later turns follow while it waits, and 0 shows none of either. */
  turns?: number;
  /** Words to say as they are, or a function that speaks. By default the model says that it is still waiting. */
  whileWaiting?: WhileWaiting;
  /** How long the line is silent before `whileWaiting` speaks. The default is 15 s. */
  speakEveryMs?: number;
}

type Args = Record<string, unknown>;

/** One call of a tool that needs approval. */
interface Wait {
  options: ApprovalOptions<Args>;
  args: Args;
  call: llm.ToolOptions;
  digest: string;
  company: Company;
  decision?: Decision;
}

/** The tools of one call that need approval. */
export class Guard {
  readonly #repeats = new Repeats();

  constructor(private readonly line: RoomLine) {}

  wrap<Tool extends Guardable>(tool: Tool, options: ApprovalOptions<Args>): Tool {
    const execute = async (args: Args, call: llm.ToolOptions) => {
      if ((await options.when?.(args)) === false) return tool.execute(args, call);
      const { name } = call.ctx.functionCall;
      const digest = operationDigest({ name, arguments: argumentsAsJson(name, args) });
      if (this.#repeats.isUnderWay(digest)) return notRun("duplicate", this.#repeats.earlier(digest));
      const { session } = call.ctx;
      const finish = this.#repeats.begin(digest);
      const leave = stayOnTheLine(session);
      const company = new Company(session, (error) => this.line.agent.link.report(error));
      const wait: Wait = { options, args, call, digest, company };
      try {
        // From here on the call runs in the background: the agent can talk, and being interrupted does not end it.
        await call.ctx.update(ASKING);
        this.line.takeover.attend(session);
        const result = await this.#runIfApproved(tool, wait);
        await this.line.takeover.handedBack(call.abortSignal);
        return result;
      } finally {
        company.hush();
        // A caller who has not yet heard of a decision may well ask again. Without one, asking again is right.
        if (wait.decision) this.#repeats.decided(digest, wait.decision);
        else finish();
        session.once(voice.AgentSessionEventTypes.SpeechCreated, leave);
        void seeOutcomeTold(session, name, this.line.takeover, finish).then(finish).then(leave);
      }
    };
    // A session that closes waits for every tool that cannot be cancelled, and so would wait for the reviewer.
    return { ...tool, execute, flags: tool.flags | llm.ToolFlag.CANCELLABLE };
  }

  // The framework drops a background call's exception and its empty result, which would leave the caller in silence.
  async #runIfApproved(tool: Guardable, wait: Wait) {
    const { args, call } = wait;
    const { link } = this.line.agent;
    const asked = { name: call.ctx.functionCall.name, arguments: args };
    const key = randomUUID();
    let isRedeemed = false;
    // An edit must be checked first. After any trouble here, the two steps are taken one by one and name the cause.
    const redeem: LineOptions["redeem"] = async (resume, claim, signal) => {
      if (resume.operation?.patch) return false;
      const permit = await claimIfOffered(link, resume, asked, { signal, key, claim }).catch(() => undefined);
      isRedeemed = permit?.outcome === "approved";
      return isRedeemed;
    };
    let resume: Resume;
    try {
      resume = await this.#ask(wait, redeem);
    } catch (error) {
      if (call.abortSignal.aborted || error instanceof CallOver) return notRun("cancelled");
      if (error instanceof HandraiseError && error.code === "already_claimed") return notRun("duplicate");
      link.report(error);
      return notRun("unavailable");
    }

    const ending = <Result>(status: TaskUpdate["status"], result: Result) => {
      if (resume.taskId === resume.interventionId) link.sendInBackground(calls.task(resume.taskId, { status }));
      return result;
    };
    const { outcome, reason, operation } = resume;
    if (outcome === "denied") wait.decision = "denied";
    // A question that was denied, or that lost its room, has failed its task already.
    if (outcome === "denied" || outcome === "orphaned") return notRun(outcome, reason);
    if (outcome !== "approved") return ending("cancelled", notRun(outcome, reason));

    const said = (report: Report) => reportInBackground(link, resume.interventionId, report);
    let approved: unknown;
    try {
      approved = operation?.patch
        ? await revalidated(operation.name, schemaIn(tool.parameters), args, mergePatch(args, operation.patch))
        : args;
    } catch (error) {
      return ending("failed", notRun("invalid_edit", (error as Error).message));
    }
    try {
      const permit = !isRedeemed && (await claimIfOffered(link, resume, asked, { signal: call.abortSignal, key }));
      if (permit && permit.outcome !== "approved") return notRun("duplicate");
      if (call.abortSignal.aborted) said({ status: "failed", summary: "The call was cancelled before it began." });
      call.abortSignal.throwIfAborted();
    } catch (error) {
      if (call.abortSignal.aborted) return ending("cancelled", notRun("cancelled"));
      link.report(error);
      return ending("failed", notRun("unavailable"));
    }
    try {
      const running = runApproved(tool, approved, call);
      // The session will not wait for it, so `close` does, and the job's process is not ended under it.
      link.finishBeforeClose(
        running.then(
          () => said({ status: "succeeded" }),
          (error) => said({ status: "failed", summary: error?.message }),
        ),
      );
      const result = await running;
      wait.decision = "succeeded";
      const edit = { note: "A person changed the arguments before approving. These were used.", arguments: approved };
      return ending("succeeded", operation?.patch ? { ...edit, result } : result);
    } catch (error) {
      link.report(error);
      // As in the framework, only a ToolError's words are meant for the model.
      return ending("failed", notRun("failed", error instanceof llm.ToolError ? error.message : undefined));
    }
  }

  async #ask({ options, args, call, digest, company }: Wait, redeem: LineOptions["redeem"]) {
    const { ctx, toolCallId, abortSignal } = call;
    const { name } = ctx.functionCall;
    const { question = `Run ${name}?`, context, view, turns = 10, ttlMs = DEFAULT_TTL_MS, ...rest } = options;
    const { when: _when, whileWaiting, speakEveryMs, ...passed } = rest;
    const over = new AbortController();
    const giveUp = () => over.abort(new HandraiseError("unavailable", "handraise did not answer by the deadline."));
    const overdue = setTimeout(giveUp, Math.min(ttlMs + OVERDUE_MS, LONGEST_TIMER_MS));
    void company.keep({ whileWaiting, speakEveryMs }, over.signal);
    try {
      const background = [
        this.#repeats.earlier(digest),
        typeof context === "function" ? await context(args) : context,
        lastTurns(ctx.session.history, turns),
      ];
      const onAsked = turns > 0 ? shareTurns(this.line.agent, ctx.session, over.signal) : undefined;
      const request: RoomRequest = {
        priority: "high",
        // A task that the agent named goes on after a denial, as the call does.
        onDeny: passed.taskId ? "continue" : "fail",
        ...passed,
        question: typeof question === "function" ? question(args) : question,
        context: background.filter(Boolean).join("\n\n") || undefined,
        operation: { name, arguments: args, callId: toolCallId },
        view: typeof view === "function" ? view(args) : view,
        ttlMs,
      };
      return await withEither(over.signal, abortSignal, (signal) =>
        this.line.ask(request, { signal, ownTask: !passed.taskId, onAsked, redeem }),
      );
    } finally {
      clearTimeout(overdue);
      over.abort();
    }
  }
}
