import { isObject } from "@handraise/contracts";
import { type FunctionTool, RunResult, type RunState, type RunToolApprovalItem } from "@openai/agents";
import { messageOf } from "../../failures.ts";
import { type Schema, throughJson, validated } from "../../gates/arguments.ts";
import type { Question } from "../../gates/entries.ts";
import { type Allowed, type FrameworkRun, toldToModel } from "../framework-run.ts";
import { type Finish, handOver, ranAlready } from "../hand-over.ts";
import { jsonOrText, NO_EDITS } from "../json-schema.ts";
import { type ApprovedCall, approvedCalls, guard, schemaOf, watchStarts } from "./function-tools.ts";

// biome-ignore lint/suspicious/noExplicitAny: the SDK's own bounds.
type AnyState = RunState<any, any>;

interface Call {
  id: string;
  name: string;
  arguments: unknown;
  schema: Schema | undefined;
  ask?: Partial<Question>;
  /** Only for a function tool. Any other runs where we cannot stand in its way. */
  local?: Omit<ApprovedCall, "allowed">;
}

async function callOf({ rawItem: raw, agent, name = "" }: RunToolApprovalItem): Promise<Call> {
  if (raw.type === "function_call") {
    const tools = agent.tools.filter(
      (each): each is FunctionTool => each.type === "function" && each.name === raw.name,
    );
    if (!tools[0]) throw new Error(`"${name}" needs approval, so put it in the tools of the agent "${agent.name}".`);
    tools.forEach(guard);
    watchStarts(agent);
    const schema = tools.length === 1 ? schemaOf(tools[0]) : undefined;
    const input = jsonOrText(raw.arguments);
    // The reviewer sees the schema's defaults. Input that it refuses is shown as it is, for the SDK to judge.
    const shown = throughJson(await validated(name, schema, input).catch(() => input));
    return { id: raw.callId, name, arguments: shown, schema, local: { reviewed: raw.arguments, tools } };
  }
  const fixed = { schema: NO_EDITS, ask: { editable: false } };
  if (raw.type === "hosted_tool_call") {
    const { id = raw.id, name = raw.name, arguments: text = raw.arguments, server_label } = raw.providerData ?? {};
    const ask = { ...fixed.ask, context: `OpenAI calls it on the MCP server ${JSON.stringify(server_label)}.` };
    return { ...fixed, id, name, arguments: jsonOrText(text), ask };
  }
  const { callId: id, action, actions, operation } = raw as Record<string, unknown> & { callId: string };
  const args = actions ? { actions } : (action ?? operation);
  if (!isObject(args)) throw new Error(`"${name}" needs approval, but its call cannot be shown to a reviewer.`);
  return { ...fixed, id, name, arguments: throughJson(args) };
}

/** Reviews each interruption and writes the verdicts into `state`. Returns what to run the next round within. */
export async function reviewInterruptions(run: FrameworkRun, round: number, state: AnyState) {
  const calls = await Promise.all(state.getInterruptions().map(async (item) => ({ item, ...(await callOf(item)) })));
  if (new Set(calls.map(({ id }) => id)).size < calls.length) {
    throw new Error("Two tool calls that need approval have the same call id, so they cannot be told apart.");
  }
  const local = new Map<string, ApprovedCall>();
  const remote: (Call & { item: RunToolApprovalItem; allowed: Allowed })[] = [];
  const reviews = calls.map(async (call) => {
    const verdict = await run.review({ ...call, key: `${round} ${call.id}` }, call.schema, call.ask);
    if ("refusal" in verdict) state.reject(call.item, { message: toldToModel(verdict.refusal) });
    else if (call.local) {
      local.set(call.id, { ...call.local, allowed: verdict });
      state.approve(call.item);
    } else if (verdict.spent) state.reject(call.item, { message: await ranAlready(call.name, verdict) });
    else remote.push({ ...call, allowed: verdict });
  });
  await Promise.all(reviews);

  return async <T>(work: () => Promise<T>): Promise<T> => {
    const started = new Map<string, Finish>();
    const finishAll = (failure?: unknown) =>
      Promise.all([...started].map(([id, finish]) => finish(endingOf(state, id, failure))));
    // The pass waits for every tool that has started, and these end only with the round.
    const onHalt = () => void finishAll(new Error("The turn was stopped."));
    run.halted.addEventListener("abort", onHalt);
    try {
      for (const { id, name, item, allowed } of remote) {
        await handOver(name, allowed).then(
          (finish) => {
            started.set(id, finish);
            state.approve(item);
          },
          ({ message }) => state.reject(item, { message }),
        );
      }
      const result = await approvedCalls.run(local, work);
      await finishAll();
      return result;
    } catch (error) {
      await finishAll(error);
      throw error;
    } finally {
      run.halted.removeEventListener("abort", onHalt);
    }
  };
}

function endingOf(state: AnyState, id: string, failure: unknown): Parameters<Finish>[0] {
  const items = new RunResult(state).newItems.map(({ rawItem }) => rawItem as Record<string, unknown> | undefined);
  for (const { type, callId, output, status, providerData } of items.filter(isObject)) {
    const hosted = isObject(providerData) && providerData.type === "mcp_call" ? providerData : undefined;
    if (hosted ? hosted.approval_request_id !== id : callId !== id || !/_(output|result)$/.test(`${type}`)) continue;
    if (hosted?.error || status === "failed") return { error: new Error(`${hosted?.error ?? output}`) };
    return { output: typeof output === "string" ? output : JSON.stringify(output) };
  }
  if (failure === undefined) return { output: null };
  const cause = messageOf(failure);
  return { error: new Error(`The run failed after the approval was passed on, so the tool may have run: ${cause}`) };
}
