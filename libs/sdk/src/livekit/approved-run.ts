import { isObject } from "@handraise/contracts";
import { llm, voice } from "@livekit/agents";

/** What `llm.tool` returns, with or without a name. */
// biome-ignore lint/suspicious/noExplicitAny: a tool's own types are taken from the tool
export type Guardable = Omit<llm.FunctionTool<any, any, any>, "id" | "name">;

/** Runs a tool after its wait, as nearly as it would have run without one. */
export async function runApproved(tool: Guardable, args: unknown, call: llm.ToolOptions): Promise<unknown> {
  // Only the wait was made cancellable. A tool that was not is never aborted halfway.
  const cancellable = (tool.flags & llm.ToolFlag.CANCELLABLE) !== 0;
  partFromSpeech(call.ctx, cancellable);
  const result = await tool.execute(args, cancellable ? call : { ...call, abortSignal: new AbortController().signal });
  if (!isObject(result) || !(result.agent instanceof voice.Agent)) return result ?? "Done.";
  // The framework looks for a handoff only in the result of a call that did not run in the background.
  call.ctx.session.updateAgent(result.agent);
  return result.returns ?? "Done.";
}

/**
 * The call's speech said that a person is being asked, and callers speak over that. With an interrupted speech, the
 * tool's `disallowInterruptions` throws, its filler is mute, and the model may call a refund under way cancelled.
 */
function partFromSpeech(ctx: voice.RunContext, cancellable: boolean): void {
  const speechHandle = Object.create(ctx.speechHandle, {
    interrupted: { value: false },
    allowInterruptions: { value: cancellable, writable: true },
    waitIfNotInterrupted: { value: (work: Promise<unknown>[]) => Promise.all(work) },
  });
  Object.assign(ctx, { speechHandle });
}
