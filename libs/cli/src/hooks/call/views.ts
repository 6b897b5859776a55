import type { View } from "@handraise/contracts";
import { pointedAt, pointersOf } from "@handraise/contracts/pointer";
import type { HostName, JsonObject, ToolEvent } from "../hosts.ts";

/** As many as a request takes. Further edits are shown as plain arguments. */
const MAX_VIEWS = 100;

const edit = (at = ""): View => ({ kind: "diff", before: `${at}/old_string`, after: `${at}/new_string` });
const code = (text: string): View => ({ kind: "code", text });
const bash: View = { kind: "shell", text: "/command" };
// On Windows it is PowerShell, which the parser would misread.
const systemShell = process.platform === "win32" ? code("/command") : bash;

// A write is no diff: what the file holds now is not among the arguments.
const BY_TOOL: Record<HostName, Record<string, View | ((input: JsonObject) => View[])>> = {
  "claude-code": {
    Bash: bash,
    Monitor: bash,
    PowerShell: code("/command"),
    Edit: edit(),
    MultiEdit: ({ edits }) =>
      Array.isArray(edits) ? edits.slice(0, MAX_VIEWS).map((_, at) => edit(`/edits/${at}`)) : [],
    Write: code("/content"),
    NotebookEdit: code("/new_source"),
    ExitPlanMode: { kind: "markdown", text: "/plan" },
  },
  codex: { Bash: systemShell, apply_patch: { kind: "patch", text: "/command" } },
  gemini: { run_shell_command: systemShell, replace: edit(), write_file: code("/content") },
};

/** How to draw a call of one of the host's own tools. Input of another shape is asked about all the same. */
export function viewsFor(host: HostName, { tool_name, tool_input }: ToolEvent): View[] | undefined {
  const known = (Object.hasOwn(BY_TOOL[host], tool_name) && BY_TOOL[host][tool_name]) || [];
  const views = [typeof known === "function" ? known(tool_input) : known]
    .flat()
    .filter((view) => pointersOf(view).every((pointer) => typeof pointedAt(tool_input, pointer) === "string"));
  return views.length > 0 ? views : undefined;
}
