import { ERROR_STATUS, type ErrorCode } from "@handraise/contracts";
import { describedMembers } from "./declarations.ts";
import { code, page, prose, table } from "./markdown.ts";

export const errorsPage = () =>
  page(
    "# Errors",
    "## From the API",
    'A refusal has the body `{"error": {"code": …, "message": …}}`. The SDKs throw it as a `HandraiseError`.',
    table(
      ["Code", "HTTP status", "Meaning"],
      describedMembers("libs/contracts/src/errors.ts", "ERROR_STATUS").map(({ name, doc }) => [
        code(name),
        String(ERROR_STATUS[name as ErrorCode]),
        prose(doc),
      ]),
    ),
    "## From gates",
    "[Gates](../gates.md) and the TypeScript framework adapters throw a `GateError`.",
    table(
      ["Code", "Meaning"],
      describedMembers("libs/sdk/src/gates/errors.ts", "GateErrorDetails").map(({ name, doc }) => [
        code(name),
        prose(doc),
      ]),
    ),
    "## From a voice agent's tool",
    "When a [guarded tool](../livekit.md) gives no result, the model gets `{status, message, reason}`.",
    table(
      ["Status", "Meaning"],
      describedMembers("libs/sdk/src/livekit/not-run.ts", "MESSAGES").map(({ name, doc }) => [code(name), prose(doc)]),
    ),
  );
