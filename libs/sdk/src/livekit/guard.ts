import {
  HandraiseError,
  isObject,
  operationDigest,
  type Report,
  type Resume,
  type TaskUpdate,
} from "@handraise/contracts";
import { llm, voice } from "@livekit/agents";
import { claimIfOffered, reportInBackground } from "../agent-port.ts";
import { calls } from "../calls.ts";
import { argumentsAsJson, mergePatch, revalidated, schemaIn } from "../gates/arguments.ts";
import { withEither } from "../retry.ts";
import { keepCompany, type WhileWaiting } from "./company.ts";
import { CallOver } from "./hang-up.ts";
import { notRun } from "./not-run.ts";
import type { RoomLine, RoomRequest } from "./room-line.ts";
import { shareTurns } from "./takeover/turns.ts";
import { lastTurns } from "./transcript.ts";

const DEFAULT_TTL_MS = 120_000;
/** How long after the deadline the agent gives up by itself, if handraise has not said that it has passed. */
const OVERDUE_MS = 15_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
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
  /** How many of the last turns the reviewer sees. The default is 10. Later turns follow while it waits, and 0 shows none of either. */
  turns?: number;
  whileWaiting?: WhileWaiting;
  /** The default is 15 s. */
  speakEveryMs?: number;
}

/** What `llm.tool` returns, with or without a name. */
// biome-ignore lint/suspicious/noExplicitAny: a tool's own types are taken from the tool
export type Guardable = Omit<llm.FunctionTool<any, any, any>, "id" | "name">;

type Args = Record<string, unknown>;

/** The tools of one call that need approval. */
export class Guard {
  /** The digests of the operations that are waiting or running. */
  readonly #underWay = new Set<string>();

  constructor(private readonly line: RoomLine) {}

  wrap<Tool extends Guardable>(tool: Tool, options: ApprovalOptions<Args>): Tool {
    const execute = async (args: Args, call: llm.ToolOptions) => {
      if ((await options.when?.(args)) === false) return tool.execute(args, call);
      const { name } = call.ctx.functionCall;
      const digest = operationDigest({ name, arguments: argumentsAsJson(name, args) });
      if (this.#underWay.has(digest)) return notRun("duplicate");
      this.#underWay.add(digest);
      try {
        // From here on the call runs in the background: the agent can talk, and being interrupted does not end it.
        await call.ctx.update(ASKING);
        this.line.takeover.attend(call.ctx.session);
        const result = await this.#runIfApproved(tool, options, args, call);
        await this.line.takeover.handedBack(call.abortSignal);
        return result;
      } finally {
        this.#underWay.delete(digest);
      }
    };
    // A session that closes waits for every tool that cannot be cancelled, and so would wait for the reviewer.
    return { ...tool, execute, flags: tool.flags | llm.ToolFlag.CANCELLABLE };
  }

  // The framework drops a background call's exception and its empty result, which would leave the caller in silence.
  async #runIfApproved(tool: Guardable, options: ApprovalOptions<Args>, args: Args, call: llm.ToolOptions) {
    const { link } = this.line.agent;
    let resume: Resume;
    try {
      resume = await this.#ask(options, args, call);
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
    // A question that was denied, or that lost its room, has failed its task already.
    if (outcome === "denied" || outcome === "orphaned") return notRun(outcome, reason);
    if (outcome !== "approved") return ending("cancelled", notRun(outcome, reason));

    let approved: unknown;
    try {
      approved = operation?.patch
        ? await revalidated(operation.name, schemaIn(tool.parameters), args, mergePatch(args, operation.patch))
        : args;
    } catch (error) {
      return ending("failed", notRun("invalid_edit", (error as Error).message));
    }
    try {
      const asked = { name: call.ctx.functionCall.name, arguments: args };
      const permit = await claimIfOffered(link, resume, asked, { signal: call.abortSignal });
      if (permit && permit.outcome !== "approved") return notRun("duplicate");
      call.abortSignal.throwIfAborted();
    } catch (error) {
      if (call.abortSignal.aborted) return ending("cancelled", notRun("cancelled"));
      link.report(error);
      return ending("failed", notRun("unavailable"));
    }
    try {
      const running = run(tool, approved, call);
      const said = (report: Report) => reportInBackground(link, resume.interventionId, report);
      // The session will not wait for it, so `close` does, and the job's process is not ended under it.
      link.finishBeforeClose(
        running.then(
          () => said({ status: "succeeded" }),
          (error) => said({ status: "failed", summary: error?.message }),
        ),
      );
      const result = await running;
      const edit = { note: "A person changed the arguments before approving. These were used.", arguments: approved };
      return ending("succeeded", operation?.patch ? { ...edit, result } : result);
    } catch (error) {
      link.report(error);
      // As in the framework, only a ToolError's words are meant for the model.
      return ending("failed", notRun("failed", error instanceof llm.ToolError ? error.message : undefined));
    }
  }

  async #ask(options: ApprovalOptions<Args>, args: Args, { ctx, toolCallId, abortSignal }: llm.ToolOptions) {
    const { name } = ctx.functionCall;
    const { question = `Run ${name}?`, context, turns = 10, ttlMs = DEFAULT_TTL_MS, ...rest } = options;
    const { when: _when, whileWaiting, speakEveryMs, ...passed } = rest;
    const over = new AbortController();
    const giveUp = () => over.abort(new HandraiseError("unavailable", "handraise did not answer by the deadline."));
    const overdue = setTimeout(giveUp, Math.min(ttlMs + OVERDUE_MS, LONGEST_TIMER_MS));
    const { link } = this.line.agent;
    void keepCompany(ctx.session, { whileWaiting, speakEveryMs }, over.signal, (error) => link.report(error));
    try {
      const background = [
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
        ttlMs,
      };
      return await withEither(over.signal, abortSignal, (signal) =>
        this.line.ask(request, { signal, ownTask: !passed.taskId, onAsked }),
      );
    } finally {
      clearTimeout(overdue);
      over.abort();
    }
  }
}

async function run(tool: Guardable, args: unknown, call: llm.ToolOptions): Promise<unknown> {
  // Only the wait was made cancellable. A tool that was not is never aborted halfway.
  const cancellable = (tool.flags & llm.ToolFlag.CANCELLABLE) !== 0;
  // This makes the framework refuse the model's cancellation, which would say that a refund under way was stopped.
  if (!cancellable && !call.ctx.speechHandle.interrupted) call.ctx.disallowInterruptions();
  const result = await tool.execute(args, cancellable ? call : { ...call, abortSignal: new AbortController().signal });
  if (!isObject(result) || !(result.agent instanceof voice.Agent)) return result ?? "Done.";
  // The framework looks for a handoff only in the result of a call that did not run in the background.
  call.ctx.session.updateAgent(result.agent);
  return result.returns ?? "Done.";
}
