import {
  type Agent,
  type AgentInputItem,
  type NonStreamRunOptions,
  RunContext,
  Runner,
  RunResult,
  RunState,
  type StreamedRunResult,
  Usage,
} from "@openai/agents";
import { FrameworkRun } from "../framework-run.ts";
import { approvedCalls } from "./function-tools.ts";
import { reviewInterruptions } from "./interruptions.ts";

// biome-ignore lint/suspicious/noExplicitAny: the SDK's own bound for an agent.
type AnyAgent = Agent<any, any>;

export interface RunOptions<Context> extends NonStreamRunOptions<Context> {
  runner?: Runner;
  /** Makes it a streamed run. Gets the SDK's stream for each stretch between two pauses that this process runs. */
  onStream?(stream: StreamedRunResult<Context, AnyAgent>): unknown;
}

export interface Ran<Output, Result = RunResult<unknown, AnyAgent>> {
  finalOutput: Output;
  history: AgentInputItem[];
  /** The agent's name. */
  lastAgent: string;
  output: RunResult<unknown, AnyAgent>["output"];
  lastResponseId: string | undefined;
  usage: Omit<Usage, "add">;
  /** The SDK's own result, with its items, agents and guardrail results. A turn's value is JSON, so call it in the turn. */
  runResult(): Promise<Result>;
}

/** What is journaled of a round. Of the last one, the first release kept only three fields of `done`. */
interface Round {
  paused?: string;
  done?: Omit<Ran<never>, "runResult">;
  state?: string;
}

/**
 * `run` for a turn. Each interruption is reviewed in handraise, and the `RunState` is kept in the turn's journal, with
 * the JSON of your `context`. After a pause, tools get the `context` that you pass, and not that copy.
 *
 * A function tool is reported as failed if it throws, unless it has an `errorFunction`, and an MCP result with
 * `isError` counts as a success. Input guardrails see the model's arguments, not the edited ones. With an
 * `outputSchema`, the model is not told of an edit. Hosted MCP, shell and patch tools cannot be edited. Their approval
 * is passed on once, and if that round fails the model is told `operation_result_lost`.
 */
export async function runWithReviews<A extends AnyAgent, Context = undefined>(
  agent: A,
  input: string | AgentInputItem[],
  { runner = new Runner(), onStream, ...options }: RunOptions<Context> = {},
): Promise<Ran<RunResult<Context, A>["finalOutput"], RunResult<Context, A>>> {
  if (input instanceof RunState) throw new Error("Give the input, not a RunState. The turn's journal keeps the state.");
  const run = await FrameworkRun.begin("openai-agents", input);
  const restore = (text: string) => restored(agent, text, options.context);
  let next: typeof input | RunState<Context, A> = input;
  let within = <T>(work: () => Promise<T>) => approvedCalls.run(new Map(), work);

  async function stretch(): Promise<Round> {
    if (!onStream && !options.stream) return roundOf(await runner.run(agent, next, options), agent);
    const stream = await runner.run(agent, next, { ...options, stream: true });
    const [shown, ended] = await Promise.allSettled([(async () => onStream?.(stream))(), stream.completed]);
    for (const each of [ended, shown]) if (each.status === "rejected") throw each.reason;
    if (stream.cancelled) throw options.signal?.reason ?? new Error("The stream was cancelled before the run ended.");
    return roundOf(stream, agent);
  }

  for (let round = 0; ; round++) {
    const { paused, done, state: final } = await run.round(() => within(stretch));
    if (done) {
      const runResult = async () => {
        if (final) return new RunResult(await restore(final));
        throw new Error("The run's last state is not in the journal. Its context must be JSON.");
      };
      return Object.defineProperty(done as never, "runResult", { value: runResult });
    }
    const state = await restore(paused as string);
    within = await reviewInterruptions(run, round, state);
    next = state;
  }
}

async function restored<Context, A extends AnyAgent>(agent: A, text: string, context?: Context | RunContext<Context>) {
  if (context === undefined) return RunState.fromString<Context, A>(agent, text);
  // The caller's own, since JSON loses whatever clients and functions it holds.
  const given = context instanceof RunContext ? context : new RunContext(context);
  const state = await RunState.fromStringWithContext<Context, A>(agent, text, given);
  // With a context of the caller's, the SDK counts from nothing again.
  if (state.usage.requests === 0) state.usage.add(new Usage(JSON.parse(text).context.usage));
  return state;
}

function roundOf<Context>(result: RunResult<Context, AnyAgent>, agent: AnyAgent): Round {
  const { interruptions, state } = result;
  if (interruptions.length > 0) return { paused: state.toString() };
  const { history, output, lastResponseId, lastAgent = agent, runContext } = result;
  const finalOutput = result.finalOutput as never;
  const done = { finalOutput, history, lastAgent: lastAgent.name, output, lastResponseId, usage: runContext.usage };
  try {
    return { done, state: state.toString() };
  } catch {
    // A run that never paused has not needed a context that is JSON.
    return { done };
  }
}
