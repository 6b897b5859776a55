import { randomBytes } from "node:crypto";
import { hostname, userInfo } from "node:os";
import { HandraiseError, parse, TokenGrant } from "@handraise/contracts";
import { findUrl, HttpClient, isPassing } from "@handraise/sdk/client";
import { withDoor } from "../../administration/with-door.ts";
import type { ClientOptions } from "../../options.ts";
import { note } from "../../output/index.ts";
import { shellWord } from "../../terminal.ts";
import type { Connection } from "../connection.ts";
import type { HostName } from "../hosts.ts";

export interface TokenOptions extends ClientOptions {
  agent?: string;
}

/** Only an agent's token can read resumes. An outage is thrown. */
async function isAnAgents(connection: Connection): Promise<boolean> {
  try {
    await new HttpClient(connection, connection.namespace).call("GET", "/v1/resumes", { timeoutMs: 5000 });
    return true;
  } catch (error) {
    if (error instanceof HandraiseError && ["unauthorized", "forbidden"].includes(error.code)) return false;
    throw error;
  }
}

/** An agent's token that was given, else the one from an earlier install, else a new one. Never an operator's. */
export async function connectionFor(name: HostName, options: TokenOptions, earlier?: Connection): Promise<Connection> {
  const url = (findUrl(options) || earlier?.url)?.replace(/\/+$/, "");
  if (!url) throw new Error('No handraise found. Start one with "handraise up", or give --data or --url.');
  const before = earlier?.url === url ? earlier : undefined;
  const namespace = options.namespace || before?.namespace;

  const given = options.token || process.env.HANDRAISE_TOKEN?.trim();
  if (!options.agent) {
    if (given && given !== before?.token && (await isAnAgents({ url, token: given, namespace }))) {
      return { url, token: given, namespace };
    }
    const keepsWorking = (saved: Connection) => isAnAgents(saved).catch(isPassing);
    if (before && before.namespace === namespace && (await keepsWorking(before))) return before;
  }

  const agentId = options.agent ?? `${name}:${userInfo().username}@${hostname()}`;
  const tokenName = `${agentId}-${randomBytes(3).toString("hex")}`;
  const grant = parse(TokenGrant, { name: tokenName, role: "agent", agentId, namespace: namespace ?? "default" });
  const { token } = await withDoor(options, (door) => door.createToken(grant)).catch((cause) => {
    const ways = "Give an agent's or an administrator's token in HANDRAISE_TOKEN, or the data directory in --data.";
    throw new Error(`The hook needs an agent's token, and none could be made: ${cause.message} ${ways}`, { cause });
  });
  const made = { url, token, namespace, tokenName };
  try {
    if (await isAnAgents(made)) return made;
    throw new Error(`${url} does not know the new token, so it is another handraise than the one that made it.`);
  } catch (error) {
    await revoke(made, options);
    throw error;
  }
}

export async function revoke({ tokenName }: Connection, options: ClientOptions): Promise<void> {
  if (!tokenName) return;
  await withDoor(options, (door) => door.revokeToken(tokenName)).catch((error) =>
    note(`The hook's token was not revoked (${error.message}). Run: handraise token revoke ${shellWord(tokenName)}`),
  );
}
