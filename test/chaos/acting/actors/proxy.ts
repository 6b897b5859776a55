import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { serveCalls } from "./serve.ts";

const server = [process.execPath, join(import.meta.dirname, "refunding.mjs")];
const args = [process.env.HANDRAISE_BIN, "mcp", "proxy", "--", ...server];
const client = new Client({ name: "chaos", version: "1" }, { versionNegotiation: { mode: "legacy" } });
await client.connect(new StdioClientTransport({ command: process.execPath, args, env: process.env }));
await client.listTools();

serveCalls((refund) => client.callTool({ name: "refund", arguments: { ...refund } }, { timeout: 600_000 }));
