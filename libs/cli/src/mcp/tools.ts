import { JsonObject, Priority, type Request, Views } from "@handraise/contracts";
import { McpServer, type ToolCallback } from "@modelcontextprotocol/server";
import { z } from "zod";
import type { McpOptions } from "./options.ts";
import { type Call, QuestionId, type Questions } from "./questions.ts";
import { Standing } from "./standing.ts";

const INSTRUCTIONS = `These tools put a question to a person, who may take seconds or days.
While a tool says "waiting", call wait_for_answer with the id it gave. Never treat "waiting" or an error as approval.`;

export interface Tools {
  /** What each tool takes, by its name. */
  inputs: Map<string, z.ZodType>;
  /** The library wants a server for each connection, and over HTTP for each request. */
  newServer(): McpServer;
}

/** They hold an agent's token, so no tool can decide. */
export function toolsOf(questions: Questions, options: McpOptions, version: string): Tools {
  const { wait: maxWaitMs, task: taskId, requestedBy } = options;
  const inputs = new Map<string, z.ZodType>();
  const registrations: ((server: McpServer) => void)[] = [];
  const waitSeconds = z
    .number()
    .min(0)
    .optional()
    .describe(`How long this call waits. The default and the most is ${maxWaitMs / 1000}.`);

  // Strict, so that a misspelt field is not left out of what the person sees.
  function tool<Shape extends z.ZodRawShape>(
    name: string,
    description: string,
    shape: Shape,
    run: (input: z.infer<z.ZodObject<Shape>>, call: Call) => Promise<Standing>,
  ): void {
    const inputSchema: z.ZodObject = z.strictObject(shape);
    const annotations = { readOnlyHint: name === "wait_for_answer", destructiveHint: false };
    const answer: ToolCallback<z.ZodObject> = async ({ waitSeconds: seconds = Infinity, ...input }, { mcpReq }) => {
      const call = { signal: mcpReq.signal, waitMs: Math.min(maxWaitMs, Number(seconds) * 1000) };
      const standing = await run(input as z.infer<z.ZodObject<Shape>>, call);
      return { content: [{ type: "text", text: JSON.stringify(standing) }], structuredContent: standing };
    };
    inputs.set(name, inputSchema);
    const config = { description, inputSchema, outputSchema: Standing, annotations };
    registrations.push((server) => server.registerTool(name, config, answer));
  }

  const asking = {
    question: z.string().describe("One question that a person can answer without seeing this conversation."),
    context: z.string().optional().describe("What they need to know to answer it. It may be Markdown."),
    priority: Priority.optional(),
    expiresInSeconds: z.number().positive().optional().describe("Without it, the question stays open until answered."),
    waitSeconds,
  };
  const ask =
    (kind: Request["kind"]) =>
    ({ expiresInSeconds, ...request }: Request & { expiresInSeconds?: number }, call: Call) =>
      questions.ask(
        { ...request, kind, taskId, requestedBy, ttlMs: expiresInSeconds && Math.ceil(expiresInSeconds * 1000) },
        call,
      );

  const operation = z
    .strictObject({ name: z.string(), arguments: JsonObject.optional() })
    .optional()
    .describe("The action and the exact arguments that you will use. The person sees them, and may edit them.");
  const choices = z.array(z.string()).min(1);
  const schema = JsonObject.describe(
    'A JSON Schema with "type": "object". Each property is a string (with "format": "date" for a date), a number, an ' +
      "integer, a boolean, an enum or an array of an enum, and may have a title, a description and a default.",
  );

  tool(
    "request_approval",
    "Ask a person to approve an action before you take it.",
    { ...asking, operation, view: Views.optional() },
    ask("confirm"),
  );
  tool("ask_choice", "Ask a person to pick one of several options.", { ...asking, choices }, ask("choice"));
  tool("ask_text", "Ask a person for a written answer.", asking, ask("text_input"));
  tool("ask_form", "Ask a person for several values at once.", { ...asking, schema }, ({ schema, ...rest }, call) =>
    ask("form")({ ...rest, constraints: schema }, call),
  );
  tool(
    "wait_for_answer",
    'Keep waiting for a question that is "waiting".',
    { id: QuestionId, waitSeconds },
    ({ id }, call) => questions.wait(id, call),
  );
  tool(
    "withdraw_question",
    "Withdraw a question whose answer you no longer need.",
    { id: QuestionId, reason: z.string().optional() },
    ({ id, reason }, call) => questions.withdraw(id, reason, call),
  );

  function newServer(): McpServer {
    const server = new McpServer({ name: "handraise", version }, { instructions: INSTRUCTIONS });
    for (const register of registrations) register(server);
    return server;
  }
  return { inputs, newServer };
}
