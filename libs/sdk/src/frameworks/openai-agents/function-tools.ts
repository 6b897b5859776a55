import { AsyncLocalStorage } from "node:async_hooks";
import {
  type FunctionCallItem,
  type FunctionTool,
  type RunContext,
  type RunToolApprovalItem,
  tool,
} from "@openai/agents";
import { type Schema, schemaIn } from "../../gates/arguments.ts";
import { isGateError } from "../../gates/errors.ts";
import { type Allowed, patchNote, toldToModel } from "../framework-run.ts";
import { fromJsonSchema } from "../json-schema.ts";

/** An approved call that a round acts on, with the arguments that it is about and the tools that its name can mean. */
export interface ApprovedCall {
  allowed: Allowed;
  reviewed: string;
  tools: FunctionTool[];
  starting?: boolean;
}

/** By call id. */
export const approvedCalls = new AsyncLocalStorage<Map<string, ApprovedCall>>();

const REVIEWED = Symbol("reviewed");
type Marked = { [REVIEWED]?: { schema: Schema | undefined } };

const notApproved = (name: string) => new Error(`This call of "${name}" was not approved in handraise.`);

const noted = (made: { outputSchema?: unknown }, args: unknown, result: unknown) =>
  made.outputSchema ? result : { note: patchNote(args), result };

/**
 * The SDK's `tool`, for one that runs on no approval but handraise's. `needsApproval` is `true` unless given. It
 * refuses to run outside the adapter, or on an approval that other code put into a `RunState` or `RunContext`.
 */
export const reviewedTool: typeof tool = (options) => {
  const execute = options.execute as (...args: unknown[]) => unknown;
  const once = async (input: unknown, context: RunContext, details?: { toolCall?: FunctionCallItem }) => {
    const round = approvedCalls.getStore();
    if (!round) throw new Error(`"${made.name}" is a reviewed tool, so it runs only under runWithReviews.`);
    const callId = details?.toolCall?.callId ?? "";
    const call = round.get(callId);
    // A `RunState` can say "approved" on anybody's word, so the SDK's having come here proves nothing.
    if (!call && !(await made.needsApproval(context, input as never, callId))) return execute(input, context, details);
    if (!call || call.reviewed !== details?.toolCall?.arguments) throw notApproved(made.name);
    return call.allowed.execute(async ({ patched }) => {
      if (!patched) return execute(input, context, details);
      return noted(made, patched.arguments, await execute(patched.arguments, context, details));
    });
  };
  const name = options.name ?? options.execute.name;
  const made = tool({ needsApproval: true, ...options, name, execute: once } as typeof options);
  return Object.assign(made, { [REVIEWED]: { schema: schemaIn(options.parameters) } }) as never;
};

export function schemaOf(made: FunctionTool): Schema | undefined {
  return (made as Marked)[REVIEWED]?.schema ?? fromJsonSchema(made.parameters);
}

/** All that the SDK lets out of a tool that threw, unless the tool has an `errorFunction`. */
const FAILED = "An error occurred while running the tool.";
class ToolFailure extends Error {
  override name = "ToolFailure";
}

const guarded = new WeakSet<object>();

/**
 * Takes a plain tool's approved calls through the journal. The SDK finds a tool's schema and MCP server by the identity
 * of its `invoke`, so the tool is changed in place, and looks as it did except at the moment when such a call starts.
 */
export function guard(made: FunctionTool): void {
  if (REVIEWED in made || guarded.has(made)) return;
  guarded.add(made);
  const own = { invoke: made.invoke };

  const invoke: FunctionTool["invoke"] = async (context, input, details) => {
    const call = approvedCalls.getStore()?.get(details?.toolCall?.callId ?? "");
    if (call) call.starting = false;
    // An agent as a tool is entered again to go on after a pause of its own.
    if (!call || details?.resumeState) return own.invoke(context, input, details);
    if (call.reviewed !== input) throw notApproved(made.name);
    const running = call.allowed.execute(async ({ patched }) => {
      const result = await own.invoke(context, patched ? JSON.stringify(patched.arguments) : input, details);
      if (typeof result === "string" && result.startsWith(FAILED)) throw new ToolFailure(result);
      return patched ? noted(made, patched.arguments, result) : result;
    });
    return running.catch((error) => {
      if (isGateError(error)) return toldToModel(error);
      return error?.name === "ToolFailure" ? error.message : Promise.reject(error);
    });
  };
  const isStarting = () =>
    [...(approvedCalls.getStore()?.values() ?? [])].some((call) => call.starting && call.tools.includes(made));
  Object.defineProperty(made, "invoke", {
    get: () => (isStarting() ? invoke : own.invoke),
    set: (value) => Object.assign(own, { invoke: value }),
  });
}

/** The SDK says this right before it calls `invoke`, or in place of that if a guardrail has refused the call. */
export function watchStarts(agent: RunToolApprovalItem["agent"]): void {
  if (guarded.has(agent)) return;
  guarded.add(agent);
  const mark = (starting: boolean, { toolCall }: { toolCall: object }) => {
    const call = approvedCalls.getStore()?.get((toolCall as FunctionCallItem).callId);
    if (call) call.starting = starting;
  };
  agent.on("agent_tool_start", (_context, _tool, details) => mark(true, details));
  agent.on("agent_tool_end", (_context, _tool, _result, details) => mark(false, details));
}
