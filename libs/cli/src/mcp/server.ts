import { once } from "node:events";
import { PassThrough } from "node:stream";
import { pipeline } from "node:stream/promises";
import { stopSignal } from "@handraise/runtime";
import { createMcpHandler } from "@modelcontextprotocol/server";
import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import { asLine, MAX_MESSAGE_BYTES, onLines, TOO_LARGE } from "./lines.ts";
import { listen } from "./listener.ts";
import type { Address, McpOptions } from "./options.ts";
import { Questions } from "./questions.ts";
import { readMessage } from "./reading.ts";
import { type Tools, toolsOf } from "./tools.ts";

export async function serveMcp(options: McpOptions, version: string): Promise<void> {
  const questions = new Questions(options);
  const tools = toolsOf(questions, options, version);
  await (options.listen ? overHttp(tools, options.listen) : overStdio(tools));
  await questions.close();
}

async function overStdio({ inputs, newServer }: Tools): Promise<void> {
  const checked = new PassThrough();
  const transport = new StdioServerTransport(checked, process.stdout, { maxBufferSize: MAX_MESSAGE_BYTES });
  const serving = serveStdio(newServer, { transport });
  const take = (line: string) => {
    const read = readMessage(line, inputs);
    if ("refusal" in read) process.stdout.write(asLine(JSON.stringify(read.refusal)));
    else checked.write(asLine(JSON.stringify(read.message)));
  };
  onLines(process.stdin, take, () => console.error(TOO_LARGE));
  await once(process.stdin, "end");
  await serving.close();
}

async function overHttp({ inputs, newServer }: Tools, address: Address): Promise<void> {
  const handler = createMcpHandler(newServer);
  const stopped = once(stopSignal(), "abort");
  const close = await listen(address, async ({ method, headers }, body, response, signal) => {
    const read = method === "POST" ? readMessage(body, inputs) : { message: undefined };
    const request = new Request("http://localhost/mcp", { method, headers: headers as Record<string, string>, signal });
    const answer =
      "refusal" in read
        ? Response.json(read.refusal, { status: "id" in read.refusal ? 200 : 400 })
        : await handler.fetch(request, { parsedBody: read.message });
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).flushHeaders();
    await pipeline(answer.body ?? [], response);
  });
  await stopped;
  close();
  await handler.close();
}
