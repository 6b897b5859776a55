import { randomUUID } from "node:crypto";
import { instant, keyOf, sha256 } from "@handraise/contracts";
import { STREAMS } from "@handraise/store";
import { afterAll, describe, expect, test, vi } from "vitest";
import { api } from "../stack/api.ts";
import { freePort, Scope } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { startEndpoint } from "./endpoint.ts";
import { codeIn, startMailServer } from "./mail-server.ts";
import { startPushService } from "./push-stand-in.ts";
import { BOT_TOKEN, labelsOf, SIGNING_SECRET, startSlack } from "./slack-stand-in.ts";

const scope = new Scope();
afterAll(() => scope.close());
const [mail, pushes, slack, unlisted] = await Promise.all(
  [startMailServer, startPushService, startSlack, startEndpoint].map((start) => start(scope)),
);
const INBOX = `http://127.0.0.1:${await freePort()}`;
const stack = await sharedStack({
  services: ["gateway", "intervention", "intervention"],
  env: {
    ...mail.env,
    HANDRAISE_PUBLIC_URL: INBOX,
    HANDRAISE_PUSH_ALLOW: pushes.url,
    HANDRAISE_NOTIFY_GATHER_MS: "100",
    HANDRAISE_SLACK_API_URL: slack.apiUrl,
    HANDRAISE_SLACK_BOT_TOKEN: BOT_TOKEN,
    HANDRAISE_SLACK_SIGNING_SECRET: SIGNING_SECRET,
    HANDRAISE_SLACK_USERS: "ULISTED=slack-listed",
    HANDRAISE_OIDC_ISSUER: unlisted.url,
    HANDRAISE_OIDC_CLIENT_ID: "inbox",
    HANDRAISE_OIDC_ALLOW: "@example.com",
  },
});
const MINE = "/v1/me/notifications";
const replicas = stack.all("intervention");

// The file's own `expect.poll` does not work in tests that run side by side.
const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 25 });

// The first call makes the keys and marks the store's format, and on a busy machine may have to be repeated.
await eventually(async () => expect((await stack.operator.get(MINE)).status).toBe(200));

async function subscribers() {
  const all = [];
  for await (const entry of stack.bus.subscribers.scan()) all.push(entry);
  return all;
}

function reachable(client) {
  const add = (body) => client.post(`${MINE}/addresses`, body);
  const confirm = (id, code) => client.post(`${MINE}/addresses/${id}/confirm`, { code });
  const settings = async () => (await client.get(MINE)).body;
  async function confirmed(channel, address, texts) {
    const { body } = await add({ channel, address });
    expect(body.error).toBeUndefined();
    const { id } = body.addresses.at(-1);
    await eventually(() => expect(texts()).toHaveLength(1));
    expect((await confirm(id, codeIn(texts()[0].text))).status).toBe(200);
    return () => texts().slice(1);
  }
  return {
    ...client,
    add,
    confirm,
    settings,
    async device() {
      const device = pushes.subscribe((await settings()).channels.push.publicKey);
      expect((await add({ channel: "push", address: device.endpoint, keys: device.keys })).status).toBe(200);
      return device;
    },
    mailbox: (address) => confirmed("email", address, () => mail.to(address)),
    slack: (member) =>
      confirmed("slack", member, () => slack.messages.filter(({ channel }) => channel === `D${member.slice(1)}`)),
  };
}

/** A namespace for one test, with people who are tied to it. */
async function office(namespace) {
  const client = async (name, grant) =>
    api(stack.url, await stack.token({ name: `${namespace}-${name}`, namespace, ...grant }));
  const agent = await client("agent", { role: "agent" });
  return {
    agent,
    admin: () => client("admin", { role: "admin" }),
    person: async (person, grant = {}) => reachable(await client(person, { role: "operator", person, ...grant })),
    async ask(id, rest = {}) {
      expect((await agent.ask({ id, question: `${id}?`, agentName: "clerk", ...rest })).status).toBe(201);
    },
  };
}

const bodies = ({ got }) => got.filter(({ quiet }) => !quiet).map(({ body }) => body);
const last = ({ got }) => got.at(-1);
const told = (device, body) => eventually(() => expect(last(device)?.body).toContain(body));

test("while nobody has an address, a question queues nothing", async () => {
  await stack.agent.ask({ id: "unheard", question: "Go?" });
  await stack.operator.decide("unheard", "approve");
  const sweeper = () => stack.bus.connection.jsm.consumers.info("KV_handraise_interventions", "effects");
  await expect.poll(sweeper).toMatchObject({ num_pending: 0, num_ack_pending: 0 });
  expect((await stack.bus.connection.jsm.streams.info(STREAMS.outbox.name)).state.last_seq).toBe(0);
});

describe.concurrent("with two replicas", () => {
  test("an email shows the question as text, links to it, and is answered in its thread when it ends", async ({
    expect,
  }) => {
    const here = await office("mail");
    const [ann, bob] = [await here.person("ann"), await here.person("bob")];
    const [anns, bobs] = await Promise.all([ann.mailbox("ann@example.com"), bob.mailbox("bob@example.com")]);
    await here.ask("a b", {
      question: "Refund?\r\nBcc: other@example.org\r\n\r\n.\r\n<b>=?utf-8?B?4oCu?=</b> \u202egpj",
      context: "Fine.\nAnswer it in the inbox: elsewhere",
      operation: { name: "refund", arguments: { cents: 4900, apiKey: "sk-never-shown" } },
    });
    await expect.poll(() => [...anns(), ...bobs()]).toHaveLength(2);
    const [first] = anns();
    expect(first).toMatchObject({ recipients: ["ann@example.com"], html: false });
    expect(first.headers.has("bcc")).toBe(false);
    expect(first.subject).toBe("clerk asks: Refund? Bcc: other@example.org . <b>= ?utf-8?B?4oCu?=</b> ⟨U+202E⟩gpj");
    const link = `${INBOX}/?id=a%20b&namespace=mail`;
    expect(first.text.match(/^Answer it.*/gm)).toEqual([`Answer it in the inbox: ${link}`]);
    expect(first.text).toContain('>   "cents": 4900');
    expect(first.text).not.toContain("never-shown");
    expect((await ann.get(link.slice(INBOX.length))).status).toBe(200);
    expect((await ann.read("a b")).status).toBe("pending");

    await bob.decide("a b", "deny", { reason: "too much" });
    await expect.poll(anns).toHaveLength(2);
    expect(anns()[1]).toMatchObject({ inReplyTo: first.messageId, subject: `Re: ${first.subject}` });
    expect(anns()[1].text).toContain("Denied by bob. Reason: too much");
    await here.ask("next");
    await expect.poll(() => bobs().map(({ subject }) => subject)).toEqual([first.subject, "clerk asks: next?"]);
  });

  test("an address gets nothing but its code until it is confirmed, and codes and guesses are few", async ({
    expect,
  }) => {
    const here = await office("codes");
    const ann = await here.person("ann");
    const device = await ann.device();
    const stranger = { channel: "email", address: "stranger@example.org" };
    const { id } = (await ann.add(stranger)).body.addresses[1];
    await expect.poll(() => mail.to(stranger.address)).toHaveLength(1);
    await here.ask("private");
    await told(device, "private?");
    for (let guess = 0; guess < 5; guess++) expect((await ann.confirm(id, `${guess}`)).status).toBe(422);
    expect((await ann.confirm(id, codeIn(mail.to(stranger.address)[0].text))).status).toBe(410);
    expect((await (await here.person("bob")).confirm(id, "1")).status).toBe(404);

    await ann.add({ channel: "email", address: "nobody@example.org" });
    await expect.poll(async () => (await ann.settings()).addresses[2].problem).toContain("550");
    for (const { id } of (await ann.settings()).addresses) await ann.call("DELETE", `${MINE}/addresses/${id}`);
    for (const status of [200, 200, 200, 429]) expect((await ann.add(stranger)).status).toBe(status);
    expect(mail.to(stranger.address).filter(({ text }) => text.includes("private"))).toEqual([]);
  });

  test("what is no address is refused with its cause", async ({ expect }) => {
    const here = await office("refusals");
    const ann = await here.person("ann");
    const { endpoint, keys } = pushes.subscribe("");
    const refusals = [
      [{ channel: "email", address: "a@example.com, b@example.com" }, "one email address"],
      [{ channel: "email", address: "a@example.com\r\nBcc: b@example.com" }, "one email address"],
      [{ channel: "slack", address: "#general" }, "member id"],
      [{ channel: "push", address: `${unlisted.url}/push`, keys }, "HANDRAISE_PUSH_ALLOW"],
      [{ channel: "push", address: "nowhere", keys }, "push subscription"],
      [{ channel: "push", address: endpoint }, "keys.p256dh"],
      [{ channel: "push", address: endpoint, keys: { ...keys, p256dh: `B${"A".repeat(86)}` } }, "keys.p256dh"],
      [{ channel: "push", address: endpoint, keys: { ...keys, auth: "AAAA" } }, "keys.auth"],
      [{ channel: "pigeon", address: "loft" }, "channel"],
    ];
    for (const [address, cause] of refusals) expect((await ann.add(address)).body.error.message).toContain(cause);
    expect((await here.agent.get(MINE)).status).toBe(403);
    expect((await ann.settings()).addresses).toEqual([]);
  });

  test("a question goes to those who may approve it, and to no others", async ({ expect }) => {
    const here = await office("who");
    const rule = { approvers: ["group:finance"], escalateAfterMs: 3000, escalateTo: ["boss"] };
    expect((await (await here.admin()).put("/v1/policies/rules/pay", rule)).status).toBe(200);
    const elsewhere = await office("elsewhere");
    const finance = { groups: ["finance"] };
    const people = await Promise.all([
      ...["ann", "requester", "picky"].map((name) => here.person(name, finance)),
      ...["boss", "outsider"].map((name) => here.person(name)),
      elsewhere.person("ann", finance),
    ]);
    await people[2].put(MINE, { leastPriority: "high" });
    const [ann, requester, picky, boss, outsider, namesake] = await Promise.all(people.map((each) => each.device()));

    await here.ask("pay", { operation: { name: "pay", arguments: {} }, requestedBy: "Requester" });
    await Promise.all([ann, boss, picky].map((device) => told(device, "pay?")));
    expect([boss, picky].map(bodies)).toEqual([["pay?"], ["pay?"]]);
    expect((await people[0].read("pay")).escalatedAt).toBeDefined();
    await Promise.all([here.ask("anybody"), elsewhere.ask("theirs")]);
    await Promise.all([told(requester, "anybody?"), told(outsider, "anybody?"), told(namesake, "theirs?")]);
    expect([requester, outsider, namesake].map(bodies)).toEqual([["anybody?"], ["anybody?"], ["theirs?"]]);
  });

  test("a push is taken back when its question ends, or needs only others", async ({ expect }) => {
    const here = await office("back");
    const [ann, bob] = [await here.person("ann"), await here.person("bob")];
    const [anns, bobs] = [await ann.device(), await bob.device()];
    const id = "🙂".repeat(200);
    await here.ask(id, { question: "語".repeat(5000), agentName: "\u202e".repeat(99), quorum: 2 });
    await Promise.all([told(anns, "語"), told(bobs, "語")]);
    expect(last(anns)).toMatchObject({ title: "⟨U+202E ×99⟩ is asking", id, namespace: "back", quiet: false });
    await ann.decide(id, "approve");
    await expect.poll(() => last(anns)).toMatchObject({ title: "It now waits for others.", quiet: true, waiting: 0 });
    await bob.decide(id, "approve");
    await expect.poll(() => bobs.got.slice(1)).toMatchObject([{ title: "Approved by ann, bob.", quiet: true }]);
  });

  test("a question that was put off is announced again when it comes back", async ({ expect }) => {
    const here = await office("later");
    const ann = await here.person("ann");
    const device = await ann.device();
    await here.ask("soon");
    await told(device, "soon?");
    await ann.decide("soon", "later", { until: instant(Date.now() + 2000) });
    await expect.poll(() => bodies(device)).toEqual(["soon?", "soon?"]);
  });

  test("a revoked token's addresses get nothing, and a new token of that name does not inherit them", async ({
    expect,
  }) => {
    const here = await office("revoked");
    const gone = await (await here.person("ann")).device();
    await stack.bus.tokens.revoke("revoked-ann");
    const successor = await here.person("ann");
    expect((await successor.settings()).addresses).toEqual([]);
    const device = await successor.device();
    await here.ask("after");
    await told(device, "after?");
    const addresses = async () =>
      (await subscribers()).flatMap(({ record }) => record.addresses.map(({ address }) => address));
    await expect.poll(addresses).not.toContain(gone.endpoint);
    expect(gone.calls).toBe(0);
  });

  test("a subscription that the push service has ended is removed, and one that fails is tried again", async ({
    expect,
  }) => {
    const here = await office("failing");
    const ann = await here.person("ann");
    const devices = [await ann.device(), await ann.device(), await ann.device()];
    for (const [at, status] of [404, 410, 503].entries()) devices[at].answers = status;
    await here.ask("hard");
    await expect
      .poll(async () => (await ann.settings()).addresses)
      .toMatchObject([{ address: devices[2].endpoint, problem: "The endpoint answered 503." }]);
    devices[2].answers = undefined;
    await told(devices[2], "hard?");
    await expect.poll(async () => (await ann.settings()).addresses[0].problem).toBeUndefined();
  });

  test("a direct message in Slack has buttons for somebody who is mapped, and shows how it ended", async ({
    expect,
  }) => {
    const here = await office("slack");
    const [listed, other] = await Promise.all([
      here.person("listed").then((person) => person.slack("ULISTED")),
      here.person("other").then((person) => person.slack("UOTHER")),
    ]);
    await here.ask("deploy", { question: "<!channel> deploy?" });
    await expect.poll(() => [...listed(), ...other()]).toHaveLength(2);
    expect(other()[0].text).toBe("clerk asks: &lt;!channel&gt; deploy?");
    expect(labelsOf(other()[0])).toEqual(["Open in the inbox"]);
    await slack.press(stack.url, listed()[0], "Approve", "ULISTED");
    await expect.poll(() => JSON.stringify(other()[0].blocks)).toContain("Approved by listed.");
    expect(other()).toHaveLength(1);
  });
});

test("a burst is one message on each channel, also when every replica is killed before it is sent", async () => {
  const here = await office("burst");
  const ann = await here.person("ann");
  const [device, mails, messages] = await Promise.all([
    ann.device(),
    ann.mailbox("burst@example.com"),
    ann.slack("UBURST"),
  ]);
  await Promise.all(replicas.map((replica) => replica.kill("SIGKILL")));
  const patient = await stack.serve("intervention", { HANDRAISE_NOTIFY_GATHER_MS: "60000" });
  const ids = Array.from({ length: 30 }, (_, at) => `q${at}`);
  await Promise.all(ids.map((id) => here.ask(id, { priority: id === "q29" ? "urgent" : "low" })));
  await here.ask("over at once");
  await here.agent.cancel("over at once");
  await patient.kill("SIGKILL");
  await Promise.all(replicas.map((replica) => replica.start()));

  const headline = "30 questions are waiting for you";
  await expect.poll(() => [...device.got, ...mails(), ...messages()]).toHaveLength(3);
  expect([last(device).title, mails()[0].subject, messages()[0].text]).toEqual([headline, headline, headline]);
  expect(last(device).body).toMatch(/^clerk asks: q29\?/);
  expect(mails()[0].text).toContain("And 20 more.");

  await Promise.all(ids.map((id) => here.agent.cancel(id)));
  await expect.poll(() => last(device)).toMatchObject({ waiting: 0, quiet: true });
  await expect.poll(() => messages().map(({ text }) => text)).toEqual(["Nothing here is waiting for you any more"]);
  const ended = () => mails().reduce((sum, { text }) => sum + Number(/^(\d+) \w+ no longer/.exec(text)?.[1] ?? 0), 0);
  await expect.poll(ended).toBe(30);
  expect(bodies(device)).toHaveLength(1);
});

test("more questions than are followed are all counted, and do not crowd out an ending", async () => {
  const here = await office("flood");
  const ann = await here.person("ann");
  const mails = await ann.mailbox("flood@example.com");
  await here.ask("first");
  await expect.poll(mails).toHaveLength(1);
  const { key, record } = (await subscribers()).find(({ record }) => record.holder.tiedTo === "flood");
  const mailbox = keyOf("mailbox", key, record.addresses[0].id);
  const pauseUntil = (notBefore) =>
    stack.bus.notifications.update(mailbox, (ledger) => ({
      record: { ...ledger, memo: { ...ledger.memo, notBefore, turn: randomUUID() } },
    }));
  await expect.poll(async () => (await stack.bus.notifications.read(mailbox)).memo.messages).toHaveLength(1);
  await pauseUntil(Date.now() + 60_000);
  await here.agent.cancel("first");
  await Promise.all(Array.from({ length: 209 }, (_, at) => here.ask(`q${at}`)));
  await pauseUntil(0);
  await here.ask("last");
  await expect.poll(() => mails().map(({ subject }) => subject)).toContain("Re: clerk asks: first?");
  expect(mails()[1].subject).toMatch(/^2(09|10) questions are waiting/);
});

test("an account is told no more than it could read, and nothing once it is not allowed", async () => {
  const here = await office("accounts");
  async function signedIn(id) {
    const secret = randomUUID();
    const account = { issuer: unlisted.url, person: { id }, groups: ["sso"] };
    const record = { v: 1, account, createdAt: instant(), expiresAt: instant(Date.now() + 3600_000) };
    await stack.bus.signIns.update(sha256(secret), () => ({ record }));
    const headers = { cookie: `handraise=${secret}`, "sec-fetch-site": "same-origin" };
    const { get, post } = api(stack.url);
    return reachable({ get: (path) => get(path, headers), post: (path, body) => post(path, body, headers) }).device();
  }
  const [present, away, left] = await Promise.all(
    ["present", "away", "left"].map((id) => signedIn(`${id}@example.com`)),
  );
  const holders = async () =>
    Object.fromEntries((await subscribers()).map(({ key, record }) => [record.holder.person.id, { key, ...record }]));
  const { key, ...record } = (await holders())["away@example.com"];
  const lapsed = { ...record, holder: { ...record.holder, until: instant(Date.now() - 1000) } };
  await stack.bus.subscribers.update(key, () => ({ record: lapsed }));
  await stack.serve("gateway", { HANDRAISE_OIDC_ALLOW: "present@example.com, away@example.com" });
  await expect.poll(async () => (await holders())["left@example.com"].holder.allowed).toBe(false);

  await here.ask("secret", { approvers: ["group:sso"] });
  await Promise.all([told(present, "secret?"), told(away, "Sign in")]);
  await here.agent.cancel("secret");
  await expect.poll(() => [present, away].map(last)).toMatchObject([{ waiting: 0 }, { waiting: 0 }]);
  expect(JSON.stringify(away.got)).not.toContain("secret");
  expect(left.calls).toBe(0);
  expect(unlisted.all).toEqual([]);
});
