import { sameJson } from "@handraise/contracts";
import { generateText, type ModelMessage, type Output, type StreamTextTransform, streamText, type ToolSet } from "ai";
import { FrameworkRun } from "../framework-run.ts";
import { outputOf, type Step, storedStep, wholeResult } from "./result.ts";
import { type ApprovalRequest, reviewAndRun, streamPart, type ToolSettings } from "./tools.ts";

type Text = Output.Output<string, string>;
type Without<T, Keys extends PropertyKey> = T extends unknown ? Omit<T, Keys> : never;

// `ai` 6 and 7 agree only on their first type parameter, so the output's type is put in by hand.
type Typed<Options, Tools, Out> = Without<Options, "tools" | "output" | "experimental_output"> & {
  tools?: Tools;
  output?: Out;
  experimental_output?: Out;
};

export type GenerateOptions<Tools extends ToolSet, Out extends Output.Output = Output.Output> = Typed<
  NoInfer<Parameters<typeof generateText<Tools>>[0]>,
  Tools,
  Out
>;

export type StreamOptions<Tools extends ToolSet, Out extends Output.Output = Output.Output> = Typed<
  NoInfer<Parameters<typeof streamText<Tools>>[0]>,
  Tools,
  Out
> & {
  /** Gets the result of `streamText` for each stretch between two pauses that this process runs. */
  onStream?(stream: NoInfer<ReturnType<typeof streamText<Tools>>>): unknown;
};

export type Generated<Tools extends ToolSet = ToolSet, Out extends Output.Output = Text> = Omit<
  Awaited<ReturnType<typeof generateText<Tools>>>,
  "output" | "experimental_output"
> & {
  output: Awaited<ReturnType<Out["parseCompleteOutput"]>>;
  /** All that was generated, to be added to the conversation. */
  messages: ModelMessage[];
};

type Options = GenerateOptions<ToolSet> & ToolSettings;
type Result = Pick<Awaited<ReturnType<typeof generateText<ToolSet>>>, "steps" | "response"> & {
  /** In `ai` 7. */
  responseMessages?: ModelMessage[];
  stoppedBy?: string;
};

/** One call of the SDK. `told` are the stream parts of the reviewed calls that came before it. */
type Call = (options: Options, told: unknown[]) => Promise<Result>;

/**
 * `generateText` for a turn. It asks about the calls that `needsApproval` picks, or in `ai` 7 those for which
 * `toolApproval` says `"user-approval"`, and runs each as soon as it is approved. `steps` and `totalUsage` cover the
 * whole run. Requests, response bodies and context objects are left out, and `output` is undefined where the SDK would
 * throw.
 *
 * `stopWhen` counts between two pauses, and after a review the model is always called again. The SDK's tool callbacks,
 * spans and `toolCallConcurrency` do not cover a reviewed tool, and only its last result is streamed. Messages that end
 * with a `tool-approval-response` are refused. For a `ToolLoopAgent`, pass its settings as options.
 */
export function generateWithReviews<Tools extends ToolSet, Out extends Output.Output = Text>(
  options: GenerateOptions<Tools, Out>,
): Promise<Generated<Tools, Out>> {
  return withReviews(options as never, (options) => generateText(options as never)) as never;
}

/** `streamText` for a turn. It resolves with the whole result, once the last stream has ended. */
export function streamWithReviews<Tools extends ToolSet, Out extends Output.Output = Text>(
  options: StreamOptions<Tools, Out>,
): Promise<Generated<Tools, Out>> {
  const {
    onStream,
    experimental_transform: transforms = [],
    ...settings
  } = options as unknown as StreamOptions<ToolSet>;
  return withReviews(settings as never, async (options, told) => {
    const stream = streamText({ ...options, experimental_transform: [telling(told), transforms].flat() } as never);
    // A stream reports a failure as a part. Journaled as it is, half an answer would pass for a whole one.
    const read = async () => {
      for await (const part of stream.fullStream) {
        if (part.type === "error") throw part.error;
        if (part.type === "abort") throw options.abortSignal?.reason ?? new Error("The stream was aborted.");
      }
    };
    const [ended, shown] = await Promise.allSettled([read(), (async () => onStream?.(stream as never))()]);
    for (const each of [ended, shown]) if (each.status === "rejected") throw each.reason;
    const { steps, response, responseMessages, stoppedBy } = stream as unknown as Result;
    const result = { steps: await steps, response: await response, responseMessages: await responseMessages };
    await outputOf(result.steps.at(-1), options.output ?? options.experimental_output);
    return { ...result, stoppedBy: await stoppedBy };
  }) as never;
}

const telling =
  (parts: unknown[]): StreamTextTransform<ToolSet> =>
  () =>
    new TransformStream({
      transform(part, controller) {
        // `ai` 7 tells of a denial by itself.
        if (part.type === "tool-output-denied" && parts.some((each) => sameJson(each, part))) return;
        controller.enqueue(part);
        if (part.type === "start") for (const each of parts) controller.enqueue(each as typeof part);
      },
    });

/** What is journaled of a call. The first release kept only `text`, `added` and `requests`. */
function roundOf({ steps, response, responseMessages, stoppedBy }: Result) {
  const last = steps.at(-1) as Step;
  const requests = last.content.flatMap((part): ApprovalRequest[] => {
    // The SDK has acted on an automatic one already.
    if (part.type !== "tool-approval-request" || (part as { isAutomatic?: boolean }).isAutomatic) return [];
    const { toolCallId, toolName: name, input, dynamic } = part.toolCall;
    return [{ approvalId: part.approvalId, toolCallId, name, arguments: input, dynamic }];
  });
  const added: ModelMessage[] = responseMessages ?? response.messages;
  return { text: last.text, added, requests, steps: steps.map(storedStep), cumulative: !!responseMessages, stoppedBy };
}

async function withReviews(options: Options, call: Call) {
  const { prompt, messages: given, ...settings } = options;
  const opening = typeof prompt === "string" ? [{ role: "user" as const, content: prompt }] : (prompt ?? given ?? []);
  const last = opening.at(-1);
  if (last?.role === "tool" && last.content.some(({ type }) => type === "tool-approval-response")) {
    throw new Error("The messages end with a tool approval. Approvals are taken from handraise alone.");
  }
  const run = await FrameworkRun.begin("ai", opening);
  const generated: ModelMessage[] = [];
  const allSteps: Step[] = [];
  let told: unknown[] = [];

  for (let round = 0; ; round++) {
    const messages = [...opening, ...generated];
    const journaled = await run.round(async () => roundOf(await call({ ...settings, messages }, told)));
    const { text, added, requests, steps = [], cumulative, stoppedBy } = journaled;
    generated.push(...added);
    allSteps.push(...steps);
    if (requests.length === 0) {
      const whole = wholeResult(allSteps, cumulative);
      const output = await outputOf(whole.steps.at(-1), options.output ?? options.experimental_output);
      const byVersion = cumulative
        ? { responseMessages: generated, stoppedBy }
        : { response: { ...whole.response, messages: generated }, experimental_output: output };
      return { ...whole, ...byVersion, text, output, messages: generated };
    }

    const answered = await Promise.all(
      requests.map(async (request) => ({
        request,
        answer: await reviewAndRun(run, round, request, messages, options),
      })),
    );
    told = answered.map(({ request, answer }) => streamPart(request, answer));
    // With its result beside it, the SDK does not act on an approval again.
    const content = answered.flatMap(({ request: { approvalId, toolCallId, name }, answer: { ran: _, ...output } }) => [
      { type: "tool-approval-response" as const, approvalId, approved: output.type !== "execution-denied" },
      { type: "tool-result" as const, toolCallId, toolName: name, output },
    ]);
    generated.push({ role: "tool", content });
  }
}
