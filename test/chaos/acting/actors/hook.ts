// Calls the hook as Claude Code does. The real hosts take too long to start for a run of this size.
import { execFile } from "node:child_process";
import { leaveMark, serveCalls } from "./serve.ts";

const fire = (event: object) =>
  new Promise<string>((resolve) => {
    const words = [process.env.HANDRAISE_BIN, "hook", "claude-code"];
    execFile(process.execPath, words, (_error, stdout) => resolve(stdout)).stdin.end(JSON.stringify(event));
  });

serveCalls(async (refund) => {
  const call = { session_id: "chaos", tool_use_id: crypto.randomUUID(), cwd: process.cwd(), tool_name: "refund" };
  const answer = await fire({ ...call, hook_event_name: "PreToolUse", tool_input: refund });
  const { permissionDecision, updatedInput = refund } = JSON.parse(answer).hookSpecificOutput;
  if (permissionDecision !== "allow") return;
  leaveMark(updatedInput);
  await fire({ ...call, hook_event_name: "PostToolUse", tool_input: updatedInput });
});
