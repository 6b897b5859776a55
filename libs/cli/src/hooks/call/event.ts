import { savedText } from "@handraise/contracts/saved-text";
import type { Host, ToolEvent } from "../hosts.ts";

/** Far more than a question may be, since the event after a call holds the tool's output too. */
const MAX_BYTES = 32 * 1024 * 1024;
const SURELY_FITS = 100_000;

function readInput(): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    process.stdin.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_BYTES) reject(new Error(`The hook's input is larger than ${MAX_BYTES / 1024 / 1024} MiB.`));
    });
    process.stdin.on("error", reject).on("end", () => resolve(Buffer.concat(chunks)));
  });
}

export const readEvent = async (host: Host): Promise<ToolEvent> => eventIn(host, await readInput());

export async function eventIn(host: Host, input: Buffer): Promise<ToolEvent> {
  const text = savedText(input);
  if (text === undefined) throw new Error("The hook's input is not text.");
  const event = await parsed(host, text);
  const { hook_event_name: name = host.before, tool_name, tool_input } = event;
  if (name !== host.before && !host.after.includes(name)) {
    throw new Error(`The hook is for the event ${host.before} of ${host.title}, and was given another.`);
  }
  if (typeof tool_name !== "string" || tool_name === "") throw new Error("The hook's input has no tool_name.");
  if (typeof tool_input !== "object" || tool_input === null || Array.isArray(tool_input)) {
    throw new Error("The tool_input in the hook's input is not an object.");
  }
  for (const field of ["session_id", "cwd", "tool_use_id"] as const) {
    event[field] ||= undefined;
    if (typeof (event[field] ?? "") !== "string") throw new Error(`The ${field} in the hook's input is not text.`);
  }
  return event;
}

async function parsed(host: Host, text: string): Promise<ToolEvent> {
  try {
    const event = JSON.parse(text);
    if (host.after.includes(event.hook_event_name)) return event;
    if (text.length < SURELY_FITS && JSON.stringify(event) === text.trim()) return event;
  } catch {
    // The exact reader says what is wrong.
  }
  // Parsing may have rounded a number, which would then be shown as one thing and run as another.
  const { jsonBytes, MAX_BODY_BYTES, readExactJson } = await import("@handraise/contracts/body");
  const event = Object(readExactJson(text, "The hook's input"));
  if (jsonBytes(event.tool_input) <= MAX_BODY_BYTES) return event;
  throw new Error(`A call of more than ${MAX_BODY_BYTES / 1024} KiB cannot be shown to a person. Make smaller ones.`);
}
