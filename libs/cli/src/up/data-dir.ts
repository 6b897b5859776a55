import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { newerFormat } from "@handraise/bus";
import { isObject, sha256 } from "@handraise/contracts";
import { newTokenSecret } from "@handraise/store";

export const SECRETS_FILE = "secrets.json";

/** Made on first use, and the same ever after. */
export interface Secrets {
  v: 1;
  operatorToken: string;
  agentToken: string;
  natsPassword: string;
  servicePassword: string;
  webhookSecret: string;
}

/** Whole or not at all, and for the owner's eyes only. */
export function writePrivate(path: string, content: object): void {
  writeFileSync(`${path}.new`, `${JSON.stringify(content, null, 2)}\n`, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

export function readSecrets(dir: string): Partial<Secrets> {
  const path = join(dir, SECRETS_FILE);
  try {
    const stored = existsSync(path) ? JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, "")) : {};
    if (stored?.v > 1) throw new Error(newerFormat(path, stored.v));
    // An empty password would let anybody in as the services.
    const usable = ([name, value]: [string, unknown]) => name === "v" || (typeof value === "string" && value !== "");
    if (isObject(stored) && Object.entries(stored).every(usable)) return stored;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new Error(`${path} is not a JSON object of secrets. Restore it, or delete it to get new credentials.`);
}

export function ensureSecrets(dir: string): Secrets {
  const stored = readSecrets(dir);
  const secrets: Secrets = {
    v: 1,
    operatorToken: newTokenSecret(),
    agentToken: newTokenSecret(),
    natsPassword: randomBytes(24).toString("hex"),
    servicePassword: randomBytes(24).toString("hex"),
    webhookSecret: `whsec_${randomBytes(32).toString("base64")}`,
    ...stored,
  };
  if (Object.keys(secrets).length > Object.keys(stored).length) writePrivate(join(dir, SECRETS_FILE), secrets);
  return secrets;
}

/** Makes the directory, and holds it by listening on a socket, which the system frees however the process ends. */
export async function claimDataDir(path: string): Promise<string> {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const dir = realpathSync(path);
  const name = `handraise-${sha256(dir).slice(0, 24)}`;
  const nameless = { linux: `\0${name}`, win32: `\\\\.\\pipe\\${name}` }[process.platform as string];
  const address = nameless ?? join(tmpdir(), `${name}.sock`);
  // Elsewhere the socket is a file that outlives its process, and is stale if nobody answers on it.
  if (!nameless) await once(connect(address).unref(), "connect").catch(() => rmSync(address, { force: true }));

  const lock = createServer((visitor) => visitor.destroy()).unref();
  await once(lock.listen(address), "listening").catch((cause) => {
    if (cause.code !== "EADDRINUSE") throw cause;
    throw new Error(`Another "handraise up" is using ${dir}. Stop it, or choose another directory with --data.`);
  });
  return dir;
}
