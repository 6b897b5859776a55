import { instant } from "@handraise/contracts";
import { STREAMS } from "@handraise/store";
import { afterAll, expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { Scope } from "../stack/processes.ts";
import { sharedStack } from "../stack/vitest.ts";
import { BOT_TOKEN, buttonsOf, labelsOf, nodesOf, SIGNING_SECRET, startSlack } from "./slack-stand-in.ts";

const scope = new Scope();
afterAll(() => scope.close());
const slack = await startSlack(scope);
const stack = await sharedStack({
  services: ["gateway"],
  env: {
    HANDRAISE_SLACK_API_URL: slack.apiUrl,
    HANDRAISE_SLACK_BOT_TOKEN: BOT_TOKEN,
    HANDRAISE_SLACK_CHANNEL: "#main, billing=#billing",
    HANDRAISE_SLACK_SIGNING_SECRET: `older,${SIGNING_SECRET}`,
    HANDRAISE_SLACK_USERS: "UOPS=operator,UFIN1=finance-1,UFIN2=finance-2,UTIED=tied,UGONE=gone,UBOT=agent",
  },
});
const service = await stack.serve("intervention", { HANDRAISE_PUBLIC_URL: stack.url });
const { agent, operator } = stack;
const finance = (name, person) => stack.token({ name, role: "operator", person, groups: ["finance"] });
await Promise.all([finance("finance-1", "first"), finance("finance-2", "second")]);

const OPEN = "Open in the inbox";
const shown = (message) => JSON.stringify(message.blocks);
const about = (id) => slack.messages.filter((each) => buttonsOf(each).some(({ url }) => url?.includes(`id=${id}&`)));
async function asked(id, rest = {}, namespace = "default") {
  expect((await agent.post(`/v1/interventions?namespace=${namespace}`, { id, question: "Go?", ...rest })).status).toBe(
    201,
  );
  await expect.poll(() => about(id)).toHaveLength(1);
  return about(id)[0];
}
const press = (...args) => slack.press(stack.url, ...args);
const statusOf = async (id) => (await operator.read(id)).status;
const drained = () =>
  expect.poll(async () => (await stack.bus.connection.jsm.streams.info(STREAMS.outbox.name)).state.messages).toBe(0);

test("a press decides as the mapped operator, the message says so, and a second press is told that it is late", async () => {
  const message = await asked("refund", {
    operation: { name: "refund", arguments: { cents: 4900, apiKey: "hidden" } },
  });
  const before = structuredClone(message);
  expect(labelsOf(message)).toEqual(["Approve", "Deny", OPEN]);
  expect(shown(message)).toContain("4900");
  expect(shown(message)).not.toContain("hidden");

  expect((await press(message, "Approve", "UFIN1")).status).toBe(200);
  expect((await agent.read("refund", 30)).result.decidedBy).toEqual({
    id: "first",
    claim: { type: "slack", id: "UFIN1" },
  });
  await expect.poll(() => shown(message)).toContain("Approved by first.");
  expect(labelsOf(message)).toEqual([OPEN]);
  await expect.poll((await press(before, "Deny", "UOPS")).whisper).toContain("already approved by first");
});

test("a decision made elsewhere updates the message, and a deleted message is let go", async () => {
  const [message, deleted] = [await asked("elsewhere"), await asked("deleted")];
  deleted.ts = "gone";
  await operator.decide("deleted", "deny");
  await operator.decide("elsewhere", "deny", { reason: "too much" });
  await expect.poll(() => shown(message)).toContain("Denied by operator. Reason: too much");
  await drained();
});

test("nothing is decided by a link, a wrong or old signature, or a user without the right", async () => {
  const message = await asked("guarded");
  await stack.token({ name: "tied", role: "operator", namespace: "billing" });
  await stack.token({ name: "gone", role: "operator" });
  await stack.bus.tokens.revoke("gone");

  const { url } = buttonsOf(message).at(-1);
  expect(url).toBe(`${stack.url}/?id=guarded&namespace=default`);
  await operator.get(url.slice(stack.url.length));
  expect((await press(message, OPEN, "UOPS")).status).toBe(200);
  expect((await press(message, "Approve", "UOPS", { secret: "another" })).status).toBe(401);
  expect((await press(message, "Approve", "UOPS", { ageSeconds: 600 })).status).toBe(401);
  expect((await operator.post("/v1/slack/actions", "payload={}")).status).toBe(401);
  const refusals = { UNEW: "not listed", UTIED: "this namespace", UGONE: "not a valid", UBOT: "not a valid" };
  for (const [user, why] of Object.entries(refusals)) {
    await expect.poll((await press(message, "Approve", user)).whisper).toContain(why);
  }
  expect(await statusOf("guarded")).toBe("pending");
});

test("an old message cannot decide a later question with the same id", async () => {
  const message = await asked("reused");
  await stack.bus.interventions.remove("default.reused");
  await agent.ask({ id: "reused", question: "Something else?" });
  await expect.poll((await press(message, "Approve", "UOPS")).whisper).toContain("earlier question");
  expect(await statusOf("reused")).toBe("pending");
});

test("the approval policy holds: groups count, and one person counts once across Slack and the API", async () => {
  const message = await asked("two", { approvers: ["group:finance"], quorum: 2 });
  await expect.poll((await press(message, "Approve", "UOPS")).whisper).toContain("not among those");
  await expect.poll((await press(message, "Approve", "UFIN1")).whisper).toContain("recorded");
  await expect.poll(() => shown(message)).toContain("Approvals so far: first");
  await api(stack.url, await finance("laptop", "first")).decide("two", "approve");
  expect(await statusOf("two")).toBe("pending");
  await press(message, "Approve", "UFIN2");
  await expect.poll(() => shown(message)).toContain("Approved by first, second.");
});

test("what the message does not show cannot be approved from it", async () => {
  const long = await asked("long", { operation: { name: "run", arguments: { script: "x".repeat(9000) } } });
  expect(labelsOf(long)).toEqual(["Deny", OPEN]);
  expect(labelsOf(await asked("text", { kind: "text_input" }))).toEqual(["Deny", OPEN]);
  const constraints = { properties: { n: { type: "number", default: 1 } } };
  expect(labelsOf(await asked("form", { kind: "form", constraints }))).toEqual(["Deny", OPEN]);

  const edited = await asked("edited", { quorum: 2, operation: { name: "pay", arguments: { cents: 5 } } });
  const before = structuredClone(edited);
  await operator.decide("edited", "approve", { patch: { cents: 4 } });
  await expect.poll(() => labelsOf(edited)).toEqual(["Deny", OPEN]);
  await expect.poll((await press(before, "Approve", "UFIN1")).whisper).toContain("edited");
});

test("a choice is a button each, in its namespace's channel, and an agent's markup stays text", async () => {
  const markup = "<!channel> *bold* <@U1> &lt; \u202e";
  const request = { kind: "choice", choices: ["a", { value: 2, label: markup }], operation: { name: markup } };
  const fields = { question: markup, context: markup, agentName: markup, taskId: markup };
  const message = await asked("markup", { ...request, ...fields }, "billing");
  expect(message).toMatchObject({ channel: "Cbilling", mrkdwn: "false", unfurl_links: "false" });
  expect(message.text).not.toContain("<");
  const holders = nodesOf(message.blocks).filter(({ text }) => typeof text === "string" && text.includes("<"));
  expect(holders.map(({ type }) => type)).toEqual(["text", "text", "text", "text", "text"]);
  expect(shown(message)).not.toMatch(/mrkdwn|\u202e/);

  await press(message, labelsOf(message)[1], "UOPS");
  expect((await agent.get("/v1/interventions/markup?namespace=billing&wait=30")).body.intervention.result.answer).toBe(
    2,
  );
});

test("choices that a button would cut, or that read alike, go by number and are listed in full", async () => {
  const long = ["staging", "production"].map((where) => `Delete the customer database in ${where}`);
  const message = await asked("long-labels", { kind: "choice", choices: long });
  expect(labelsOf(message).slice(0, 2)).toEqual(["1. Delete the customer …", "2. Delete the customer …"]);
  expect(shown(message)).toContain(JSON.stringify(`1. ${long[0]}\n2. ${long[1]}`));
  await press(message, "2. Delete the customer …", "UOPS");
  expect((await agent.read("long-labels", 30)).result.answer).toBe(long[1]);

  const twins = await asked("twins", { kind: "choice", choices: [10, 9000].map((value) => ({ value, label: "Pay" })) });
  expect(labelsOf(twins).slice(0, 2)).toEqual(["1. Pay", "2. Pay"]);
  expect(shown(twins)).toContain("2. Pay (9000)");
});

test("a message spells out what is invisible, folds padding, and says what is hidden and who requested it", async () => {
  const command = `ls\u{e0100}\u3164${"\n".repeat(3000)}rm -rf /srv/data`;
  const operation = { name: "bash", arguments: { command, token: "abcd" } };
  const message = await asked("padded", { operation, requestedBy: "ann" });
  for (const text of [
    "ls⟨U+E0100⟩⟨U+3164⟩ ⟨3,000 line breaks⟩",
    "rm -rf /srv/data",
    "4 characters in token",
    "requested by ann",
  ]) {
    expect(shown(message)).toContain(text);
  }
});

test("a reminder and an escalation each go into the message's thread and to the channel", async () => {
  const message = await asked("nudged", { escalateAfterMs: 1500 });
  await operator.decide("nudged", "later", { until: instant(Date.now() + 500) });
  const thread = () =>
    slack.messages.filter((each) => each.thread_ts === message.ts && each.reply_broadcast === "true");
  await expect
    .poll(() =>
      thread()
        .map(({ text }) => text)
        .sort(),
    )
    .toEqual(["Escalated, still unanswered: Go?", "Reminder: Go?"]);
  expect(shown(message)).toContain("urgent priority");
});

test("a burst keeps to the rate limit, waits out a 429, and is all posted once across a restart", async () => {
  await drained();
  expect(slack.state.limited).toEqual([]);
  slack.state.refuseNextFor = 2;
  const posted = slack.messages.length;
  const ids = ["b1", "b2", "b3", "b4", "b5"];
  await Promise.all(ids.map((id) => agent.ask({ id, question: "Go?" })));
  await expect.poll(() => slack.messages.length).toBeGreaterThan(posted);
  expect(slack.messages[posted].postedAt - slack.state.limited[0]).toBeGreaterThanOrEqual(2000);

  await service.kill("SIGTERM");
  await service.start();
  await drained();
  expect(ids.map((id) => about(id).length)).toEqual([1, 1, 1, 1, 1]);
  expect(slack.state.limited).toHaveLength(1);
});

test("an agent with many questions does not hold back another's message", async () => {
  const ids = Array.from({ length: 25 }, (_, n) => `flood-${n}`);
  await Promise.all(ids.map((id) => agent.ask({ id, agentId: "floods", question: "Go?" })));
  await asked("quiet", { agentId: "quiet" });
  expect(ids.flatMap(about).length).toBeLessThan(15);
  await Promise.all(ids.map((id) => agent.cancel(id)));
  await drained();
});
