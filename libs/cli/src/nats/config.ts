import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type AnyService, readTextFile } from "@handraise/runtime";
import { agentPermissions, natsAccounts, serviceLogin } from "@handraise/store";
import { z } from "zod";
import { AGENT_USER, SERVICE_USER } from "../up/nats-server.ts";

const Allowed = z.strictObject({ allow: z.array(z.string()).min(1) });
// A user with no permissions could read every agent's resumes. What else `nats-user -o json` prints is dropped.
const AgentUsers = z.array(
  z.object({
    user: z.string(),
    password: z.string(),
    permissions: z.strictObject({ publish: Allowed, subscribe: Allowed }),
  }),
);

function password(dir: string, name: string): string {
  const path = join(dir, name);
  if (!existsSync(path)) {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    writeFileSync(path, `${randomBytes(24).toString("hex")}\n`, { mode: 0o600, flag: "wx", flush: true });
  }
  const text = read(path).trim();
  if (!/^\P{Cc}+$/u.test(text)) throw new Error(`${path} must hold a password, on one line.`);
  return text;
}

function agentUsersIn(path: string) {
  if (!existsSync(path)) return [];
  const fault = (detail: string) =>
    new Error(`${path} must hold a JSON list of users from "handraise nats-user".${detail}`);
  const text = read(path);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    // The parser's message would quote the file, with its passwords.
    throw fault(" It is not JSON.");
  }
  const users = AgentUsers.safeParse(json);
  if (!users.success) throw fault(`\n${z.prettifyError(users.error)}`);
  return users.data;
}

/** The `accounts` block, from the files in a directory: a volume in Compose, a Secret in Kubernetes. */
export function accountsConfig(dir: string, own: AnyService[]): string {
  const service = { user: SERVICE_USER, password: password(dir, "service-password") };
  const agents = [
    { user: AGENT_USER, password: password(dir, "agent-password"), permissions: agentPermissions() },
    ...agentUsersIn(join(dir, "agent-users")),
  ];
  const twin = agents.find((agent) => agent.password === service.password);
  if (twin) throw new Error(`The user ${twin.user} has the services' password, and so could decide. Give it another.`);
  const accounts = natsAccounts({ services: [service], own, agents });
  return `accounts: ${JSON.stringify(accounts, null, 2)}\n`;
}

export const passwordOf = (dir: string, service: string): string =>
  `${serviceLogin(service, password(dir, "service-password")).password}\n`;

function read(path: string): string {
  try {
    return readTextFile(path);
  } catch (cause) {
    throw new Error(`${path}, ${(cause as Error).message}.`, { cause });
  }
}
