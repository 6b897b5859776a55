import { isObject } from "@handraise/contracts";
import { mergeConfigs } from "@langchain/core/runnables";
import {
  type BaseCheckpointSaver,
  Command,
  INTERRUPT,
  isCommand,
  type LangGraphRunnableConfig,
} from "@langchain/langgraph";
import type { Question } from "../../gates/entries.ts";
import { FrameworkRun, type ToolCall } from "../framework-run.ts";
import { CHECKED_BY_TOOL, type Round, rounds, TOOL_REVIEW } from "./durable-tool.ts";
import { copyTo, JournalSaver } from "./journal-saver.ts";
import { type Actions, actionsIn, decide, type Interrupt } from "./middleware.ts";
import { type Packed, pack, unpack } from "./packed.ts";
import { questionFor } from "./question.ts";
import { type Reviewed, ToolWatch } from "./tool-watch.ts";

/** A compiled graph, an entrypoint, or what LangChain's `createAgent` returns. */
interface Graph<Input, Output> {
  checkpointer?: unknown;
  withConfig(config: Record<string, never>): unknown;
  invoke(input: Input, config?: never): Promise<Output>;
}

/** What is journaled of a round. */
interface Stretch {
  added?: Packed[];
  output?: Packed;
  overtaken?: boolean;
  wanted?: ToolCall[];
  questions?: { id: string; ask: Question }[];
  batches?: (Actions & { id: string })[];
}

type Answers = Record<string, unknown>;

/**
 * `graph.invoke` for a turn. Each interrupt is asked in handraise, and the checkpoints are kept in the turn's journal.
 * It does not stream, but your `callbacks` are called. Static breakpoints are an error.
 *
 * With LangChain's middleware, an edit needs `edit` in `allowedDecisions`. A denial or a timeout is `reject`, and
 * throws if neither that nor `respond` is allowed. `respond` without `approve` or `edit` asks for text, which is the
 * tool's result. Other middleware can neither retry an approved call nor change it. For an inner agent, an edit can
 * only replace values with others of their type, unless you give `argsSchema`.
 *
 * A node's own `interrupt(value)` is asked too. Text is the question. An object with `question` may also have
 * `context`, `kind`, `choices`, `priority`, `ttlMs` and the fields of who must approve. Anything else is shown as
 * context. It returns true, the answer, or false for a denial. A timeout or a cancellation throws from this call, and
 * never reaches the node.
 */
export async function invokeWithReviews<Input, Output>(
  graph: Graph<Input, Output>,
  input: NoInfer<Input>,
  config: LangGraphRunnableConfig & { durability?: "sync" | "async" | "exit" } = {},
): Promise<Output> {
  if (isCommand(input) && input.resume !== undefined) {
    throw new Error("The input resumes an interrupt. Answers are taken from handraise alone.");
  }
  return new GraphRun(await FrameworkRun.begin("langgraph", input), graph, config).complete(input);
}

class GraphRun<Output> {
  readonly #own: BaseCheckpointSaver | undefined;
  readonly #tools: Omit<Round, "wanted" | "calls">;
  readonly #reviewed: Reviewed[] = [];
  readonly #saved: Packed[] = [];
  /** How much of `#saved` this process has given to the graph's own checkpointer, which may be in memory. */
  #copied = 0;

  constructor(
    private readonly run: FrameworkRun,
    private readonly graph: Graph<never, Output>,
    private readonly config: LangGraphRunnableConfig,
  ) {
    this.#own = isObject(graph.checkpointer) ? (graph.checkpointer as unknown as BaseCheckpointSaver) : undefined;
    this.#tools = { run, verdicts: new Map(), outputs: new Map() };
  }

  async complete(input: unknown): Promise<Output> {
    const { run } = this;
    let next = input;
    let decided: Answers = {};
    for (let count = 0; ; count++) {
      const stretch = await run.round(() => this.#stretch(count, next, decided));
      const { added = [], output, overtaken, wanted = [], questions = [], batches = [] } = stretch;
      if (overtaken) throw new Error("The thread went on while this turn waited, so its reviews no longer apply.");
      this.#saved.push(...this.#progress(count), ...added);
      if (this.#own) await run.remember(`${count}`, "checkpointer", () => this.#copy());
      if (output) return unpack(output);
      if (wanted.length + questions.length + batches.length === 0) {
        throw new Error("The graph stopped at a breakpoint. Use interrupt() instead.");
      }

      const [answers, decisions] = await Promise.all([
        Promise.all(questions.map(async ({ id, ask }) => [id, await run.ask(`${count} ${id}`, ask)])),
        Promise.all(batches.map(async (each) => [each.id, await this.#decide(`${count} ${each.id}`, each)])),
        ...wanted.map(async (call) => this.#tools.verdicts.set(call.key, await run.review(call, CHECKED_BY_TOOL))),
      ]);
      decided = Object.fromEntries(decisions);
      next = resuming({ ...Object.fromEntries(answers), ...decided });
    }
  }

  async #stretch(count: number, next: unknown, decided: Answers): Promise<Stretch> {
    const progress = this.#progress(count);
    const saver = await JournalSaver.holding([...this.#saved, ...progress], this.#own);
    const watch = new ToolWatch(this.#reviewed);
    // LangChain cannot be given a tool's earlier result, so a round that is run again must start after the tool.
    let notes = progress.length;
    saver.onSaved = () =>
      watch.hasActed ? this.run.remember(`${count} ${notes++}`, "progress", () => saver.take()) : undefined;

    const copy = Object.assign(this.graph.withConfig({}) as Graph<unknown, Output>, { checkpointer: saver });
    const { checkpoint_id: _, ...latest } = this.config.configurable ?? {};
    const configurable = { ...(!this.#own && { thread_id: "turn" }), ...(count ? latest : this.config.configurable) };
    const { callbacks } = mergeConfigs({ callbacks: this.config.callbacks }, { callbacks: [watch] });
    const settings = { ...this.config, callbacks, configurable };
    if (await saver.isOvertaken(settings)) return { overtaken: true };

    const round: Round = { ...this.#tools, wanted: [], calls: new Map() };
    const input = progress.length > 0 ? resuming(decided) : next;
    const result = await rounds.run(round, () => copy.invoke(input, settings as never)).finally(() => watch.close());
    const interrupts = (isObject(result) && (result[INTERRUPT] as Interrupt[])) || undefined;
    if (!interrupts) return { output: await pack(result), added: this.#own && [await saver.take()] };

    const stretch = { added: [await saver.take()], wanted: round.wanted, questions: [], batches: [] } as Stretch;
    for (const interrupt of interrupts) {
      const { id, value } = interrupt;
      const asked = actionsIn(interrupt);
      if (asked) stretch.batches?.push({ id, ...asked, actions: watch.identify(id, asked.actions) });
      else if (value !== TOOL_REVIEW) stretch.questions?.push({ id, ask: questionFor(value) });
    }
    return stretch;
  }

  /** The checkpoints that a round journaled on its way. */
  #progress(count: number): Packed[] {
    const all: Packed[] = [];
    for (;;) {
      const note = this.run.recall<Packed>(`${count} ${all.length}`, "progress");
      if (!note) return all;
      all.push(note);
    }
  }

  async #copy(): Promise<void> {
    await copyTo(this.#own as BaseCheckpointSaver, this.#saved.slice(this.#copied), this.config.configurable);
    this.#copied = this.#saved.length;
  }

  async #decide(key: string, { actions, perCall }: Actions): Promise<unknown> {
    const { tools = [] } = (this.graph as { options?: { tools?: { name: string; schema?: unknown }[] } }).options ?? {};
    const deciding = actions.map(async (action, at) => {
      const toolSchema = tools.find(({ name }) => name === action.name)?.schema;
      const { decision, verdict } = await decide(this.run, `${key} ${at}`, action, { perCall, toolSchema });
      if (verdict) this.#reviewed.push({ action, verdict });
      return decision;
    });
    const decisions = await Promise.all(deciding);
    return perCall ? decisions[0] : { decisions };
  }
}

const resuming = (answers: Answers) => (Object.keys(answers).length > 0 ? new Command({ resume: answers }) : null);
