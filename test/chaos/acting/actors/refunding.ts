// The server behind the proxy.
import { McpServer } from "@modelcontextprotocol/server";
import { z } from "zod";
import { serve } from "../../../mcp/servers/serve.mjs";
import { leaveMark } from "./serve.ts";

const inputSchema = z.object({ job: z.string(), plot: z.string(), till: z.string(), cents: z.number() });

serve(() => {
  const server = new McpServer({ name: "refunding", version: "1" });
  server.registerTool("refund", { inputSchema }, (refund) => {
    leaveMark(refund);
    return { content: [] };
  });
  return server;
});
