import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export const DEFAULT_DATA_DIR = ".handraise";
export const CONNECTION_FILE = "connection.json";

/** What `handraise up` writes once it is ready. */
export interface ConnectionFile {
  url: string;
  natsUrl: string;
  operatorToken: string;
  agentToken: string;
  natsUser: string;
  natsPassword: string;
  webhookSecret: string;
}

/** The data directory that is named, or else `HANDRAISE_DATA`, or else the nearest `.handraise` from here upwards. */
export function findDataDir(named = process.env.HANDRAISE_DATA): string | undefined {
  if (named) return resolve(named);
  for (let dir = process.cwd(); ; dir = dirname(dir)) {
    if (existsSync(join(dir, DEFAULT_DATA_DIR, CONNECTION_FILE))) return join(dir, DEFAULT_DATA_DIR);
    if (dir === dirname(dir)) return undefined;
  }
}

export function readConnectionFile(data?: string): ConnectionFile | undefined {
  const dir = findDataDir(data);
  const path = dir && join(dir, CONNECTION_FILE);
  if (!path || !existsSync(path)) return undefined;
  try {
    return JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, "")) as ConnectionFile;
  } catch {
    throw new Error(`${path} cannot be read as JSON. Start "handraise up" again to write it anew.`);
  }
}

/** What is given, then `HANDRAISE_URL`, then `connection.json`. */
export const findUrl = ({ url, data }: { url?: string; data?: string }): string | undefined =>
  url || process.env.HANDRAISE_URL?.trim() || readConnectionFile(data)?.url;

export interface GatewayAccess {
  url: string;
  token: string;
}

/** What is given, then `HANDRAISE_URL` and `HANDRAISE_TOKEN`, then `connection.json`. */
export function findGateway(
  role: "agent" | "operator",
  given: Partial<GatewayAccess> & { data?: string },
): GatewayAccess {
  const url = findUrl(given);
  if (!url) {
    throw new Error('No handraise found. Start one with "handraise up", or set HANDRAISE_URL and HANDRAISE_TOKEN.');
  }
  let token = given.token || process.env.HANDRAISE_TOKEN?.trim();
  const file = token ? undefined : readConnectionFile(given.data);
  // The file's token is never sent to another gateway than its own.
  if (url.replace(/\/$/, "") === file?.url) token = file[`${role}Token`];
  if (!token) throw new Error(`There is no token for ${url}. Set HANDRAISE_TOKEN to an ${role}'s token.`);
  return { url, token };
}
