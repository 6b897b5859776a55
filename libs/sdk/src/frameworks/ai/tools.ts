import { asSchema, type JSONValue, type ModelMessage, type Tool, type ToolResultPart, type ToolSet } from "ai";
import { messageOf } from "../../failures.ts";
import { type Schema, schemaIn, validated } from "../../gates/arguments.ts";
import { isGateError } from "../../gates/errors.ts";
import { type FrameworkRun, patchNote, toldToModel } from "../framework-run.ts";
import { asData } from "./result.ts";

type Output = ToolResultPart["output"];

export interface ApprovalRequest {
  approvalId: string;
  toolCallId: string;
  name: string;
  arguments: unknown;
  dynamic?: boolean;
}

/** The options that reach a tool, in `ai` 6 and 7. */
export interface ToolSettings {
  tools?: ToolSet;
  abortSignal?: AbortSignal;
  timeout?: number | { toolMs?: number; tools?: Record<string, number | undefined> };
  toolsContext?: Record<string, unknown>;
  experimental_context?: unknown;
  experimental_sandbox?: unknown;
}

/** What the model is told. If the tool ran, `ran` is what a stream shows of it. */
export type Answer = Output & { ran?: { input: unknown; output: unknown } };

/** The SDK does not run it, since it would wait for the reviews of the other calls, and could not take an edit. */
export async function reviewAndRun(
  run: FrameworkRun,
  round: number,
  request: ApprovalRequest,
  messages: ModelMessage[],
  settings: ToolSettings,
): Promise<Answer> {
  const { approvalId, toolCallId, name } = request;
  const tool: Tool | undefined = settings.tools?.[name];
  if (!tool?.execute) throw new Error(`The tool "${name}" needs approval, but has no execute to run after it.`);
  const contextSchema = schemaOf((tool as { contextSchema?: Tool["inputSchema"] }).contextSchema);
  const context = await validated(name, contextSchema, settings.toolsContext?.[name]);
  const verdict = await run.review({ ...request, key: `${round} ${approvalId}` }, schemaOf(tool.inputSchema));
  if ("refusal" in verdict) {
    const told = toldToModel(verdict.refusal);
    const mayHaveRun = ["operation_in_doubt", "operation_result_lost"].includes(verdict.refusal.code);
    return mayHaveRun ? { type: "error-text", value: told } : { type: "execution-denied", reason: told };
  }
  const running = verdict.execute(async ({ patched }): Promise<Answer> => {
    const input = patched ? patched.arguments : request.arguments;
    const { experimental_context, experimental_sandbox } = settings;
    const abortSignal = signalFor(name, settings);
    const given = { toolCallId, messages, abortSignal, context, experimental_context, experimental_sandbox };
    const result = await lastOf(tool.execute?.(input, given as never));
    const output = (await tool.toModelOutput?.({ toolCallId, input, output: result })) ?? plain(result);
    return { ...(patched ? noted(output, patchNote(input)) : output), ran: asData({ input, output: result }) };
  });
  return running.catch((error) => ({
    type: "error-text",
    value: isGateError(error) ? toldToModel(error) : messageOf(error),
  }));
}

/** The part that the SDK streams when it has acted on an approval itself. */
export function streamPart({ toolCallId, name: toolName, arguments: input, dynamic }: ApprovalRequest, answer: Answer) {
  const call = { toolCallId, toolName };
  if (answer.ran) return { type: "tool-result", ...call, ...answer.ran, dynamic };
  if (answer.type === "execution-denied") return { type: "tool-output-denied", ...call };
  if (answer.type === "error-text") return { type: "tool-error", ...call, input, error: answer.value, dynamic };
  return { type: "tool-result", ...call, input, output: answer.value, dynamic };
}

function signalFor(name: string, { abortSignal, timeout }: ToolSettings): AbortSignal | undefined {
  const ms = typeof timeout === "object" ? (timeout.tools?.[`${name}Ms`] ?? timeout.toolMs) : undefined;
  if (ms === undefined) return abortSignal;
  return AbortSignal.any([AbortSignal.timeout(ms), ...(abortSignal ? [abortSignal] : [])]);
}

const plain = (value: unknown): Output =>
  typeof value === "string" ? { type: "text", value } : { type: "json", value: (value ?? null) as JSONValue };

function noted(output: Output, note: string): Output {
  if (output.type === "content") return { ...output, value: [{ type: "text", text: note }, ...output.value] };
  if (output.type === "text") return { ...output, value: `${note}\n${output.value}` };
  return output.type === "json" ? { ...output, value: { note, result: output.value } } : output;
}

/** A tool may yield preliminary results before its last. */
async function lastOf(result: unknown): Promise<unknown> {
  if (!(Symbol.asyncIterator in Object(result))) return result;
  let last: unknown;
  for await (last of result as AsyncIterable<unknown>);
  return last;
}

function schemaOf(given: Tool["inputSchema"] | undefined): Schema | undefined {
  if (!given || schemaIn(given)) return schemaIn(given);
  const { validate } = asSchema(given);
  if (!validate) return undefined;
  return {
    "~standard": {
      async validate(value) {
        const checked = await validate(value);
        return checked.success ? { value: checked.value } : { issues: [checked.error] };
      },
    },
  };
}
