import { exec } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Agent, AskOptions, Ran, Refusal, Request } from "@handraise/sdk";

export interface Stage {
  agent: Agent;
  /** A scratch folder, which is all that the agents touch. */
  folder: string;
  /** The fields that every question of the demo has. */
  common: Pick<Request, "agentName" | "sessionId" | "ttlMs">;
  options: AskOptions;
}

const told = (result: Ran<string> | Refusal) => (result.outcome === "ran" ? result.value : result.message);

async function refund({ agent, common, options }: Stage) {
  const request = {
    ...common,
    question: "Refund €49.00 for order A1001?",
    context: "The parcel arrived broken, and the customer sent a photo. Try **Edit** to refund less.",
    priority: "high" as const,
    operation: { name: "refund_order", arguments: { orderId: "A1001", cents: 4900 } },
  };
  const pay = ({ orderId, cents }: typeof request.operation.arguments) => {
    if (!Number.isSafeInteger(cents) || cents <= 0) return undefined;
    return `Refunded €${(cents / 100).toFixed(2)} of play money for order ${orderId}.`;
  };
  const fault = "The amount is no whole number of cents above 0.";
  const result = await agent.guard(request, pay, { ...options, failure: (paid) => (paid ? undefined : fault) });
  return result.outcome === "ran" ? (result.value ?? fault) : result.message;
}

async function shellCommand({ agent, folder, common, options }: Stage) {
  mkdirSync(join(folder, "build"));
  for (const name of ["app.js", "app.css", "index.html"]) writeFileSync(join(folder, "build", name), "");
  const command = process.platform === "win32" ? "dir /b build && rmdir /s /q build" : "ls build | sort && rm -r build";
  const request = {
    ...common,
    question: "Clear the old build?",
    context: "It really runs, in a scratch folder that the demo has made.",
    operation: { name: "Bash", arguments: { command } },
    view: { kind: "shell" as const, text: "/command" },
    // An edit would let a reviewer run anything on this machine.
    editable: false,
  };
  const run = async (approved: { command: string }) => {
    const { stdout } = await promisify(exec)(approved.command, { cwd: folder });
    return `Removed ${stdout.trim().split(/\s+/).join(", ")}.`;
  };
  return told(await agent.guard(request, run, options));
}

export const BEFORE = `export async function charge(order) {
  const response = await post("/charges", order);
  return response.json();
}
`;
export const AFTER = `export async function charge(order) {
  const response = await post("/charges", order, { idempotencyKey: order.id });
  if (!response.ok) throw new PaymentError(response);
  return response.json();
}
`;

async function fileEdit({ agent, folder, common, options }: Stage) {
  const path = join(folder, "charge.js");
  writeFileSync(path, BEFORE);
  const request = {
    ...common,
    question: "Edit charge.js, so that a retry cannot charge twice?",
    operation: { name: "Edit", arguments: { file_path: "charge.js", old_string: BEFORE, new_string: AFTER } },
    view: { kind: "diff" as const, before: "/old_string", after: "/new_string" },
    editable: false,
  };
  const edit = ({ old_string, new_string }: typeof request.operation.arguments) => {
    writeFileSync(path, readFileSync(path, "utf8").replace(old_string, new_string));
    return `Edited charge.js, which now has ${readFileSync(path, "utf8").trim().split("\n").length} lines.`;
  };
  return told(await agent.guard(request, edit, options));
}

async function form({ agent, common, options }: Stage) {
  const properties = {
    region: { title: "First region", enum: ["Sydney", "Dublin", "Virginia"] },
    percent: { title: "Share of traffic, in percent", type: "integer", minimum: 1, maximum: 100, default: 10 },
    day: { title: "Day", type: "string", format: "date" },
    announce: { title: "Tell customers", type: "boolean", default: true },
  };
  const constraints = { type: "object", properties, required: ["region"] };
  const question = "How should release 4.2 roll out?";
  const { outcome, answer } = await agent.ask({ ...common, question, kind: "form", constraints }, options);
  return outcome === "approved" ? `Planned the release with ${JSON.stringify(answer)}.` : `No plan: it was ${outcome}.`;
}

/** Each asks, waits, goes on, and says what it then did. */
export const AGENTS = [
  { agentId: "demo-support", agentName: "Support agent", work: refund },
  { agentId: "demo-build", agentName: "Build agent", work: shellCommand },
  { agentId: "demo-coding", agentName: "Coding agent", work: fileEdit },
  { agentId: "demo-release", agentName: "Release agent", work: form },
];
