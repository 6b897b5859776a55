import { createPrivateKey, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import { jwtAuthenticator, type NodeConnectionOptions, nkeyAuthenticator } from "@nats-io/transport-node";
import { z } from "zod";
import { commaList, type Env, readSettings } from "./settings.ts";
import { readTextFile } from "./text-file.ts";

const parseUrl = (server: string) => new URL(server.includes("://") ? server : `nats://${server}`);

function isServerUrl(server: string): boolean {
  try {
    const { protocol, hostname } = parseUrl(server);
    return ["nats:", "tls:"].includes(protocol) && hostname !== "";
  } catch {
    return false;
  }
}

const servers = commaList
  .refine((all) => all.length > 0 && all.every(isServerUrl), "expected nats://host:port or tls://host:port")
  .refine((all) => !all.join().includes("@"), "put the login in NATS_USER and NATS_PASSWORD, not in the URL");

export const NatsSettings = z.object({
  NATS_URL: servers.describe("The NATS servers, separated by commas. With tls:// a server must offer TLS."),
  NATS_USER: z.string().optional().describe("The services' NATS user."),
  NATS_PASSWORD: z.string().optional().describe("That user's password."),
  NATS_PASSWORD_FILE: z.string().optional().describe("A file that holds that password."),
  NATS_CREDS: z.string().optional().describe("A credentials file, with a user's JWT and seed."),
  NATS_NKEY: z.string().optional().describe("A file that holds a user's NKey seed."),
  NATS_CA: z.string().optional().describe("A PEM file with the authorities that sign the servers' certificates."),
  NATS_CERT: z
    .string()
    .optional()
    .describe(
      "A PEM file with a client certificate. A server that wants one and gets none may only fall silent, " +
        "which is waited for with a warning.",
    ),
  NATS_KEY: z.string().optional().describe("A PEM file with that certificate's key."),
  NATS_TLS_FIRST: z.stringbool().optional().describe("Set to true for servers with handshake_first."),
});

type Settings = z.infer<typeof NatsSettings>;
type FileSetting = "NATS_PASSWORD_FILE" | "NATS_CREDS" | "NATS_NKEY" | "NATS_CA" | "NATS_CERT" | "NATS_KEY";

/** How the services reach NATS. Every file is read now, so that a wrong one stops the start. */
export function natsOptions(env: Env): NodeConnectionOptions {
  const settings = readSettings(NatsSettings, env);
  return { servers: settings.NATS_URL, ...login(settings), ...tls(settings) };
}

/** A fault never quotes the setting or the file, since either may hold a secret. */
function fromFile<T>(settings: Settings, name: FileSetting, what: string, parse: (text: string) => T): T {
  try {
    return parse(readTextFile(settings[name] ?? ""));
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    const fault = syscall ? `it names no file that can be read (${code})` : `its file does not hold ${what}`;
    throw new Error(`${name} is wrong: ${fault}.`);
  }
}

function find(pattern: RegExp, text: string): string {
  const found = pattern.exec(text)?.[0];
  if (!found) throw new Error("not found");
  return found;
}

function seedIn(text: string): Uint8Array {
  const seed = Buffer.from(find(/\bSU[A-Z2-7]{56}\b/, text));
  nkeyAuthenticator(seed)();
  return seed;
}

function login(settings: Settings): NodeConnectionOptions {
  const ways = (["NATS_PASSWORD", "NATS_PASSWORD_FILE", "NATS_CREDS", "NATS_NKEY"] as const).filter((w) => settings[w]);
  if (ways.length > 1) throw new Error(`Set only one of ${ways.join(" and ")}.`);
  if (settings.NATS_CREDS) {
    const read = () =>
      fromFile(settings, "NATS_CREDS", "a user's JWT and seed", (text) =>
        jwtAuthenticator(find(/\beyJ[\w-]+\.[\w-]+\.[\w-]+/, text), seedIn(text)),
      );
    let current = read();
    return {
      // A JWT expires, and whatever renews it replaces the file.
      authenticator(nonce) {
        try {
          current = read();
        } catch {
          // It may be half written.
        }
        return current(nonce);
      },
    };
  }
  if (settings.NATS_NKEY) {
    return { authenticator: nkeyAuthenticator(fromFile(settings, "NATS_NKEY", "a user's seed (SU…)", seedIn)) };
  }
  if (!settings.NATS_USER && ways[0]) throw new Error(`NATS_USER must be set with ${ways[0]}.`);
  if (settings.NATS_USER && !ways[0]) throw new Error("NATS_PASSWORD must be set with NATS_USER.");
  const pass = settings.NATS_PASSWORD_FILE
    ? fromFile(settings, "NATS_PASSWORD_FILE", "a password on one line, in UTF-8", (text) => find(/^.+$/, text.trim()))
    : settings.NATS_PASSWORD;
  return { user: settings.NATS_USER, pass };
}

function tls(settings: Settings): NodeConnectionOptions {
  const { NATS_CA, NATS_CERT, NATS_KEY, NATS_TLS_FIRST } = settings;
  const urls = settings.NATS_URL.map(parseUrl);
  if (!(NATS_CA || NATS_CERT || NATS_KEY || NATS_TLS_FIRST || urls.some((url) => url.protocol === "tls:"))) return {};
  if (!NATS_CERT !== !NATS_KEY) throw new Error("NATS_CERT and NATS_KEY must be set together.");

  const certificate = (text: string) => new X509Certificate(text);
  if (NATS_CA) fromFile(settings, "NATS_CA", "a PEM certificate", certificate);
  if (NATS_CERT) {
    const key = fromFile(settings, "NATS_KEY", "a PEM key without a passphrase", createPrivateKey);
    if (!fromFile(settings, "NATS_CERT", "a PEM certificate", certificate).checkPrivateKey(key)) {
      throw new Error("NATS_KEY is wrong: it is not the key of NATS_CERT.");
    }
  }
  const hosts = urls.map(({ hostname }) => hostname.replace(/^\[|\]$/g, ""));
  const options = {
    // As files, which the client reads at each connect, so that renewed certificates are picked up.
    caFile: NATS_CA,
    certFile: NATS_CERT,
    keyFile: NATS_KEY,
    handshakeFirst: NATS_TLS_FIRST,
    // For a server that is given by its address, the client would check the certificate against "localhost".
    checkServerIdentity(name: string, presented: PeerCertificate) {
      const names = name === "localhost" && !hosts.includes(name) ? hosts.filter(isIP) : [];
      const faults = (names.length > 0 ? names : [name]).map((each) => checkServerIdentity(each, presented));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
  return { tls: options };
}
