import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { busSettings } from "@handraise/runtime";
import { openStore } from "@handraise/store";
import { connect, credsAuthenticator, nkeys } from "@nats-io/transport-node";
import { afterAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { AGENT_LOGIN, SERVICE_LOGIN, startNats } from "../stack/nats.ts";
import { freePort, Scope } from "../stack/processes.ts";
import { ownScope } from "../stack/vitest.ts";
import { expectFirstDay } from "./first-day.ts";
import { certificate, operatorMode, seedOf } from "./nats-identities.ts";

const files = new Scope();
afterAll(() => files.close());
const dir = files.tempDir();
const server = certificate(dir, "server", "IP:127.0.0.1");
const client = certificate(dir, "client", "DNS:client.test");
const PASSWORD = { NATS_USER: SERVICE_LOGIN.user, NATS_PASSWORD: SERVICE_LOGIN.pass };
const USER = { user: SERVICE_LOGIN.user, password: SERVICE_LOGIN.pass };

function file(name, content) {
  writeFileSync(join(dir, name), content);
  return join(dir, name);
}

/** Starts a server, and gives the function that stores and reads a record there with some settings. */
async function serverWith(config) {
  const scope = ownScope();
  const [{ url }] = await startNats(scope, { config });
  const use = async (env, signal = AbortSignal.timeout(30_000)) => {
    const options = busSettings({ NATS_URL: url, ...env });
    const bus = await openStore({ ...options, log: { warn() {} }, signal });
    scope.defer(() => bus.close());
    await bus.tokens.create({ name: "stored", role: "agent" }, "secret");
    return (await bus.tokens.list())[0].name;
  };
  return Object.assign(use, { url, scope });
}

const account = (...users) => ({ accounts: { A: { jetstream: "enabled", users } } });

test("a password, from the setting or from a file as Windows saves it", async () => {
  const use = await serverWith({});
  expect(await use(PASSWORD)).toBe("stored");
  const saved = file("password", Buffer.from(`\uFEFF${SERVICE_LOGIN.pass}\r\n`, "utf16le"));
  expect(await use({ NATS_USER: SERVICE_LOGIN.user, NATS_PASSWORD_FILE: saved })).toBe("stored");
  await expect(use({ ...PASSWORD, NATS_PASSWORD: "wrong" })).rejects.toThrow(/refused the credentials.*NATS_PASSWORD/);
  await expect(use({ ...PASSWORD, NATS_URL: use.url.replace("nats", "tls") })).rejects.toThrow(/does not offer TLS/);
});

test("an NKey", async () => {
  const user = nkeys.createUser();
  const use = await serverWith(account({ nkey: user.getPublicKey() }));
  expect(await use({ NATS_NKEY: file("user.nk", `${seedOf(user)}\n`) })).toBe("stored");
  await expect(use({ NATS_NKEY: file("other.nk", seedOf(nkeys.createUser())) })).rejects.toThrow(/refused.*NATS_NKEY/);
});

test("a credentials file, also with CRLF line ends", async () => {
  const { config, creds: byUser } = operatorMode();
  const creds = byUser.handraise;
  const use = await serverWith(config);
  expect(await use({ NATS_CREDS: file("user.creds", creds) })).toBe("stored");
  expect(await use({ NATS_CREDS: file("crlf.creds", creds.replaceAll("\n", "\r\n")) })).toBe("stored");
  await expect(use({ NATS_CREDS: file("other.creds", operatorMode().creds.handraise) })).rejects.toThrow(
    /refused.*NATS_CREDS/,
  );
});

test("in operator mode, the accounts of nats-config run the main job with a user for each service", async () => {
  const scope = ownScope();
  const { accounts } = parse((await scope.handraise(["nats-config", scope.tempDir()]).result()).stdout);
  const { config, creds } = operatorMode(accounts);
  const [monitor, port] = [`127.0.0.1:${await freePort()}`, await freePort()];
  // A user's rights travel in its credentials, and a service's are too long for the default.
  const { url } = await serverWith({ ...config, http: monitor, max_control_line: 32_768 });
  const as = (user, ...args) => {
    const env = { NATS_URL: url, NATS_MONITOR_URL: `http://${monitor}`, NATS_CREDS: file(user, creds[user]) };
    return scope.handraise(args, { env });
  };
  await as("handraise-intervention", "serve", "intervention", "--port", "0").printed(/"msg":"ready"/);
  await as("handraise-gateway", "serve", "gateway", "--port", String(port)).printed(/"msg":"ready"/);
  const nats = { servers: url, authenticator: credsAuthenticator(Buffer.from(creds.agent)) };
  await expectFirstDay({ exec: (args) => as("handraise", ...args), url: `http://127.0.0.1:${port}`, nats });

  const agent = await connect(nats);
  scope.defer(() => agent.close());
  await expect(agent.request("$JS.API.STREAM.LIST")).rejects.toThrow(/Permissions Violation/);
});

test("with a JetStream domain, the main job runs for an agent on a leaf node", async () => {
  const scope = ownScope();
  const [monitor, leafs, port] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`, await freePort()];
  const config = { http: monitor, leafnodes: { listen: leafs } };
  const [hub] = await startNats(scope, { jetstream: { domain: "hub" }, config });
  const remotes = [{ url: `nats://${AGENT_LOGIN.user}:${AGENT_LOGIN.pass}@${leafs}` }];
  const [leaf] = await startNats(scope, {
    config: { accounts: undefined, jetstream: undefined, leafnodes: { remotes } },
  });

  const env = { NATS_URL: hub.url, NATS_MONITOR_URL: `http://${monitor}`, ...PASSWORD };
  const exec = (args) => scope.handraise(args, { env });
  await exec(["serve", "intervention", "--port", "0"]).printed(/"msg":"ready"/);
  await exec(["serve", "gateway", "--port", String(port)]).printed(/"msg":"ready"/);
  await expectFirstDay({ exec, url: `http://127.0.0.1:${port}`, nats: { servers: leaf.url } });
});

test("credentials that are too long for the server name its setting", async () => {
  const { config, creds } = operatorMode();
  const use = await serverWith({ ...config, max_control_line: 256 });
  await expect(use({ NATS_CREDS: file("long", creds.handraise) }, AbortSignal.abort())).rejects.toThrow(
    /control.line/i,
  );
});

describe.each([false, true])("TLS with handshake_first: %s", (first) => {
  const tls = { cert_file: server.cert, key_file: server.key, handshake_first: first };
  const trusting = { ...PASSWORD, NATS_CA: server.cert, NATS_TLS_FIRST: String(first) };

  test("with a private authority and a client certificate", async () => {
    const use = await serverWith({ tls: { ...tls, ca_file: client.cert, verify: true } });
    const mutual = { ...trusting, NATS_CERT: client.cert, NATS_KEY: client.key };
    expect(await use(mutual)).toBe("stored");
    await expect(use({ ...mutual, NATS_CA: "" })).rejects.toThrow(/not trusted.*NATS_CA/);
    await expect(use(trusting, AbortSignal.abort())).rejects.toThrow(/NATS_CERT/);
  });

  test("refuses a trusted certificate for another host", async () => {
    const use = await serverWith({ tls: { ...tls, cert_file: client.cert, key_file: client.key } });
    await expect(use({ ...trusting, NATS_CA: client.cert })).rejects.toThrow(/not for NATS_URL/);
  });
});

test("JetStream that is off for the server, or for the account, is named", async () => {
  const plain = { accounts: { A: { users: [USER] } } };
  await expect((await serverWith({ ...plain, jetstream: undefined }))(PASSWORD)).rejects.toThrow(/off at NATS_URL/);
  await expect((await serverWith(plain))(PASSWORD)).rejects.toThrow(/off for the account/);
});

test("a service stops at start, and names each right that its user lacks", async () => {
  const permissions = { publish: { deny: ["$KV.>"] }, subscribe: { allow: ["handraise.>"] } };
  const { url, scope } = await serverWith(account({ ...USER, permissions }));
  const env = { NATS_URL: url, ...PASSWORD };
  const { code, stderr } = await scope.handraise(["serve", "intervention", "--port", "0"], { env }).result();
  expect(stderr).toContain("may not publish to $KV.>, nor subscribe to _HANDRAISE_INBOX.>.");
  expect(code).toBe(3);
});

test("nats-config takes users from nats-user, and none without permissions or with the services' password", async () => {
  const scope = ownScope();
  const passwords = scope.tempDir();
  const user = JSON.parse((await scope.handraise(["nats-user", "--agent", "billing", "-o", "json"]).result()).stdout);
  const configWith = (users) => {
    writeFileSync(join(passwords, "agent-users"), JSON.stringify(users));
    return scope.handraise(["nats-config", passwords]).result();
  };
  expect((await configWith([{ ...user, permissions: undefined }])).stderr).toContain("[0].permissions");
  const password = readFileSync(join(passwords, "service-password"), "utf8").trim();
  expect((await configWith([{ ...user, password }])).stderr).toContain("default.billing has the services' password");

  const { url } = await serverWith(parse((await configWith([user])).stdout));
  const agent = await connect({ servers: url, user: user.user, pass: user.password });
  scope.defer(() => agent.close());
  await expect(agent.request("handraise.v1.agent.default.other.request")).rejects.toThrow(/Permissions Violation/);
});

test.each([
  [{ NATS_URL: "" }, "NATS_URL must be set"],
  [{ NATS_URL: "http://127.0.0.1:4222" }, "NATS_URL is wrong: expected nats://"],
  [{ NATS_URL: "nats://127.0.0.1:99999" }, "NATS_URL is wrong: expected nats://"],
  [{ NATS_URL: "nats://me:hunter2@127.0.0.1" }, "NATS_URL is wrong: put the login in NATS_USER"],
  [{ NATS_USER: "me" }, "NATS_PASSWORD must be set"],
  [{ NATS_PASSWORD: "hunter2" }, "NATS_USER must be set"],
  [{ ...PASSWORD, NATS_NKEY: "x" }, "Set only one of NATS_PASSWORD and NATS_NKEY"],
  [{ NATS_NKEY: "hunter2" }, "NATS_NKEY is wrong: it names no file that can be read (ENOENT)"],
  [{ NATS_NKEY: file("typo.nk", `SU${"A".repeat(56)}`) }, "NATS_NKEY is wrong: its file does not hold"],
  [{ NATS_CREDS: file("text", "hunter2") }, "NATS_CREDS is wrong: its file does not hold"],
  [{ NATS_USER: "me", NATS_PASSWORD_FILE: file("latin", Buffer.from("pä", "latin1")) }, "NATS_PASSWORD_FILE is wrong"],
  [{ NATS_CA: server.key }, "NATS_CA is wrong: its file does not hold"],
  [{ NATS_CERT: client.cert }, "NATS_CERT and NATS_KEY must be set together"],
  [{ NATS_CERT: client.cert, NATS_KEY: server.key }, "NATS_KEY is wrong: it is not the key of NATS_CERT"],
  [{ NATS_TLS_FIRST: "maybe" }, "NATS_TLS_FIRST is wrong"],
  [{ HANDRAISE_REPLICAS: "9" }, "HANDRAISE_REPLICAS is wrong"],
])("a wrong setting is named, and no secret is (%#)", (env, message) => {
  const read = () => busSettings({ NATS_URL: "nats://127.0.0.1:4222", ...env });
  expect(read).toThrow(message);
  expect(read).not.toThrow("hunter2");
});
