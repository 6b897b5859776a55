import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import type { Scope } from "../stack/processes.ts";

export interface ToolCall {
  name: string;
  /** Text for a tool that takes no JSON. */
  input: object | string;
}

const newId = () => randomUUID().replaceAll("-", "");

/** For each maker's API: the tool results in a request, and the events of an answer with these calls or this text. */
const APIS = [
  {
    path: /^\/v1\/messages(\?|$)/,
    results: ({ messages }) => messages.flatMap(({ content }) => content).filter(({ type }) => type === "tool_result"),
    events: (calls: ToolCall[], text: string) => [
      {
        type: "message_start",
        message: { id: newId(), role: "assistant", content: [], usage: { input_tokens: 1, output_tokens: 1 } },
      },
      ...(calls.length > 0
        ? calls.map(({ name, input }) => [
            { type: "tool_use", id: `toolu_${newId()}`, name, input: {} },
            { type: "input_json_delta", partial_json: JSON.stringify(input) },
          ])
        : [
            [
              { type: "text", text: "" },
              { type: "text_delta", text },
            ],
          ]
      ).flatMap(([content_block, delta], index) => [
        { type: "content_block_start", index, content_block },
        { type: "content_block_delta", index, delta },
        { type: "content_block_stop", index },
      ]),
      {
        type: "message_delta",
        delta: { stop_reason: calls.length > 0 ? "tool_use" : "end_turn" },
        usage: { output_tokens: 1 },
      },
      { type: "message_stop" },
    ],
  },
  {
    path: /^\/v1\/responses$/,
    results: ({ input }) => input.filter(({ type }) => type?.endsWith("_call_output")),
    events: (calls: ToolCall[], text: string) => [
      ...(calls.length > 0
        ? calls.map(({ name, input }) => ({
            name,
            call_id: `call_${newId()}`,
            ...(typeof input === "string"
              ? { type: "custom_tool_call", input }
              : { type: "function_call", arguments: JSON.stringify(input) }),
          }))
        : [{ type: "message", role: "assistant", content: [{ type: "output_text", text }] }]
      ).map((item) => ({ type: "response.output_item.done", item })),
      { type: "response.completed", response: { id: newId() } },
    ],
  },
  {
    path: /:streamGenerateContent/,
    results: ({ contents }) => contents.flatMap(({ parts }) => parts).flatMap((part) => part.functionResponse ?? []),
    events(calls: ToolCall[], text: string) {
      const parts =
        calls.length > 0 ? calls.map(({ name, input: args }) => ({ functionCall: { name, args } })) : [{ text }];
      return [{ candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }] }];
    },
  },
];

/** Gives the calls of its next turn, once it has been told the results so far. No calls end the run. */
export type Script = (turn: number, results: string[]) => ToolCall[] | undefined | Promise<ToolCall[] | undefined>;

/** A model that makes the script's calls, and at the end repeats what it was told of them. */
export async function scriptedModel(scope: Scope, script: Script) {
  let turn = 0;
  const server = createServer(async (request, response) => {
    const api = APIS.find(({ path }) => path.test(request.url));
    const body = api && (await json(request).catch(() => undefined));
    if (!body) return void response.writeHead(404).end();
    const results = api.results(body).map((result) => JSON.stringify(result));
    const calls = (await script(turn++, results)) ?? [];
    response.writeHead(200, { "content-type": "text/event-stream" });
    for (const event of api.events(calls, `The model was told: ${results.join("\n")}`)) {
      response.write(`${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`);
    }
    response.end();
  });
  return `http://127.0.0.1:${await scope.listen(server)}`;
}
