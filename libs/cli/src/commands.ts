import type { Command } from "commander";
import { changesCommand } from "./administration/changes-command.ts";
import { policyCommand } from "./administration/policy-command.ts";
import { tokenCommand } from "./administration/token-command.ts";
import { backupCommands } from "./backup/commands.ts";
import { demoCommand } from "./demo/command.ts";
import { doctorCommand } from "./doctor/command.ts";
import { enforcementCommands } from "./enforcement/commands.ts";
import { hookCommand } from "./hooks/command.ts";
import { askCommand } from "./interventions/ask-command.ts";
import { decideCommands } from "./interventions/decide-commands.ts";
import { exportCommand } from "./interventions/export-command.ts";
import { readCommands } from "./interventions/read-commands.ts";
import { livekitCommand } from "./livekit/command.ts";
import { mcpCommand } from "./mcp/command.ts";
import { natsConfigCommand } from "./nats/config-command.ts";
import { natsUserCommand } from "./nats/user-command.ts";
import { otelCommand } from "./otel/command.ts";
import type { Services } from "./services.ts";
import { taskCommands } from "./timelines/commands.ts";
import { serveCommand } from "./up/serve-command.ts";
import { upCommand } from "./up/up-command.ts";
import { voiceCommand } from "./voice/command.ts";

/** Each imports what is heavy inside its action, so that every other command starts quickly. */
export const COMMANDS: ((program: Command, services: Services) => void)[] = [
  upCommand,
  demoCommand,
  serveCommand,
  askCommand,
  enforcementCommands,
  readCommands,
  decideCommands,
  hookCommand,
  mcpCommand,
  exportCommand,
  tokenCommand,
  policyCommand,
  changesCommand,
  natsUserCommand,
  taskCommands,
  livekitCommand,
  voiceCommand,
  otelCommand,
  doctorCommand,
  backupCommands,
  natsConfigCommand,
];
