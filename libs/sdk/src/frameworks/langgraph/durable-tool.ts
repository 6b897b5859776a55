import { AsyncLocalStorage } from "node:async_hooks";
import { isObject, operationDigest } from "@handraise/contracts";
import { ToolMessage } from "@langchain/core/messages";
import type { StructuredToolInterface } from "@langchain/core/tools";
import { GraphInterrupt, getConfig, isGraphInterrupt, type LangGraphRunnableConfig } from "@langchain/langgraph";
import { revalidated, type Schema, schemaIn, throughJson, validated } from "../../gates/arguments.ts";
import { type GateError, isGateError } from "../../gates/errors.ts";
import { type FrameworkRun, patchNote, type ToolCall, toldToModel, type Verdict } from "../framework-run.ts";
import { type Packed, pack, unpack } from "./packed.ts";

/** What the tools of a running round share with `invokeWithReviews`. */
export interface Round {
  run: FrameworkRun;
  verdicts: Map<string, Verdict>;
  /** A node that is run again finds its tools' outputs here, even those that are still on their way. */
  outputs: Map<string, Promise<Packed>>;
  wanted: ToolCall[];
  calls: Map<string, number>;
}

export const rounds = new AsyncLocalStorage<Round>();
export const TOOL_REVIEW = "handraise:tool-review";
/** A graph does not list its tools, so a patch is checked when its tool is reached. */
export const CHECKED_BY_TOOL: Schema = { "~standard": { validate: (value) => ({ value }) } };

export interface DurableToolOptions {
  // biome-ignore lint/suspicious/noExplicitAny: LangChain's tools do not expose the type of their parsed input.
  needsApproval?: boolean | ((args: any) => boolean | Promise<boolean>);
}

/** A tool whose calls each run once, however often LangGraph runs their node again. It cannot call `interrupt`. */
export function durableTool<T extends StructuredToolInterface>(
  tool: T,
  { needsApproval = false }: DurableToolOptions = {},
): T {
  const { name } = tool;
  const schema = schemaIn(tool.schema);

  async function invoke(input: unknown, config?: LangGraphRunnableConfig): Promise<unknown> {
    const round = rounds.getStore();
    if (!round) throw new Error(`"${name}" is a durable tool, so it runs only under invokeWithReviews.`);
    const toolCall = isObject(input) && input.type === "tool_call" ? input : undefined;
    const given = toolCall ? toolCall.args : input;
    const args = typeof given === "string" ? given : throughJson(await validated(name, schema, given));
    const key = keyOf(round, name, toolCall?.id, args);
    const call = async (args: unknown) => {
      try {
        return await tool.invoke((toolCall ? { ...toolCall, args } : args) as never, config);
      } catch (error) {
        if (!isGraphInterrupt(error)) throw error;
        throw new Error(`"${name}" called interrupt(), which a durable tool cannot. Give it needsApproval instead.`);
      }
    };

    const verdict = round.verdicts.get(key);
    if (!verdict) {
      if (typeof needsApproval === "function" ? await needsApproval(args) : needsApproval) {
        round.wanted.push({ key, name, arguments: args });
        // `interrupt()` hands out answers by position, which parallel calls in one node would mix up.
        throw new GraphInterrupt([{ value: TOOL_REVIEW }]);
      }
      if (!round.outputs.has(key))
        round.outputs.set(
          key,
          round.run.remember(key, name, () => call(given).then(pack)),
        );
      return unpack(await (round.outputs.get(key) as Promise<Packed>));
    }
    const refuse = (error: GateError) => {
      if (typeof toolCall?.id !== "string") throw error;
      return new ToolMessage({ status: "error", name, tool_call_id: toolCall.id, content: toldToModel(error) });
    };
    if ("refusal" in verdict) return refuse(verdict.refusal);
    const output = verdict.execute(async ({ patched }) => {
      if (!patched) return pack(await call(given));
      await revalidated(name, schema, args, patched.arguments);
      const result: unknown = await call(patched.arguments);
      return pack(ToolMessage.isInstance(result) ? noted(result, patchNote(patched.arguments)) : result);
    });
    return output.then(unpack, (error) => (isGateError(error) ? refuse(error) : Promise.reject(error)));
  }

  // `call` is the older name, and would otherwise reach the tool unreviewed.
  return Object.assign(Object.create(tool) as T, { invoke, call: invoke });
}

/** The namespace names the node's task. The arguments are part of the key, so other ones get a review of their own. */
function keyOf({ calls }: Round, name: string, callId: unknown, args: unknown): string {
  const call = `${getConfig().configurable?.checkpoint_ns} ${callId} ${operationDigest({ name, arguments: args })}`;
  const count = calls.get(call) ?? 0;
  calls.set(call, count + 1);
  return `${call} ${count}`;
}

function noted({ content, name, tool_call_id, status, artifact }: ToolMessage, note: string): ToolMessage {
  const both = typeof content === "string" ? `${note}\n${content}` : [{ type: "text", text: note }, ...content];
  return new ToolMessage({ content: both, name, tool_call_id, status, artifact });
}
