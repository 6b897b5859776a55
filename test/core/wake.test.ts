import { commands, resumeOf, subjects } from "@handraise/contracts";
import { connect } from "@handraise/sdk";
import { newCommand } from "@handraise/store";
import { expect, test } from "vitest";
import { api } from "../stack/api.ts";
import { SERVICE_LOGIN } from "../stack/nats.ts";
import { ownStack, sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();

async function waiting(own, id) {
  const agent = await connect({ agentId: "waits", nats: own.agentNats });
  own.defer(() => agent.close());
  const resumed = agent.ask({ id, question: "Go?" }, { acknowledge: false });
  await expect.poll(() => own.bus.interventions.read(`default.${id}`)).toBeDefined();
  return { resumed };
}

/** Tries to commit an approval as a replica does, and stores no resume. */
async function commitApproval(id, revisionOffset) {
  const subject = `$KV.${stack.bus.interventions.name}.default.${id}`;
  const { seq } = await stack.bus.interventions.stream.last(subject);
  const stored = await stack.bus.interventions.read(`default.${id}`);
  const record = { ...stored, status: "approved", resolvedAt: stored.createdAt, delivery: "delivered" };
  const witness = {
    inbox: subjects.wake("default", "waits", stored.private.wake),
    text: JSON.stringify(resumeOf(record)),
  };
  const fields = { "Nats-Expected-Last-Subject-Sequence": seq + revisionOffset };
  return stack.bus.connection.requests.store(subject, JSON.stringify(record), fields, witness);
}

test("a decision's commit is announced to its agent, and answered to both", async () => {
  const seen = [];
  stack.bus.connection.nats.subscribe("_INBOX.default.waits.wake.>", {
    callback: (_error, message) => seen.push(message.json()),
  });
  const { resumed } = await waiting(stack, "announced");
  expect((await stack.operator.decide("announced", "deny")).status).toBe(200);
  await expect
    .poll(() => seen)
    .toEqual([await resumed, { stream: "KV_handraise_interventions", seq: expect.any(Number) }]);
  expect(await stack.storedResumes("waits")).toEqual([await resumed]);
});

test("the commit alone wakes the agent", async () => {
  const { resumed } = await waiting(stack, "committed");
  await commitApproval("committed", 0);
  expect((await resumed).outcome).toBe("approved");
});

test("an approval that loses its compare-and-set wakes nobody", async () => {
  const { resumed } = await waiting(stack, "lost");
  await expect(commitApproval("lost", 1000)).rejects.toThrow(/wrong last sequence/);
  await stack.operator.decide("lost", "deny");
  expect((await resumed).outcome).toBe("denied");
});

test("a busy replica wakes agents after the commit, and keeps each resume until it is acknowledged", async () => {
  const told = [];
  stack.bus.connection.nats.subscribe("_INBOX.default.busy.wake.*.committed", {
    callback: (_error, message) => told.push(message.json()),
  });
  const agent = await connect({ agentId: "busy", nats: stack.agentNats });
  stack.defer(() => agent.close());
  const ids = Array.from({ length: 30 }, (_, index) => `busy-${index}`);
  const outcomeOf = (index) => (index % 3 ? "approved" : "denied");
  const asking = ids.map((id, index) => agent.ask({ id, question: "Go?" }, { acknowledge: index % 2 === 0 }));
  for (const id of ids) await expect.poll(() => stack.bus.interventions.read(`default.${id}`)).toBeDefined();

  const origin = { namespace: "default", caller: { role: "operator", person: { id: "alice" } } };
  const decide = (id, index) => newCommand(commands.decide, origin, { id, action: index % 3 ? "approve" : "deny" });
  await Promise.all(ids.map(decide).map((command) => stack.bus.commands.send(command)));
  const resumes = await Promise.all(asking);
  expect(resumes.map(({ outcome }) => outcome)).toEqual(ids.map((_, index) => outcomeOf(index)));
  await expect.poll(() => told.length).toBeGreaterThan(0);
  expect(resumes).toEqual(expect.arrayContaining(told));
  const kept = resumes.filter((_, index) => index % 2 === 1);
  await expect.poll(async () => new Set(await stack.storedResumes("busy"))).toEqual(new Set(kept));
});

test("with a NATS user that has only the first release's rights, the stored resume wakes it", async () => {
  const publish = ["handraise.v1.>", "$JS.API.>", "$JS.ACK.>", "$KV.>", "_HANDRAISE_INBOX.>", "_INBOX.>", "_R_.>"];
  const subscribe = ["handraise.v1.>", "_HANDRAISE_INBOX.>"];
  const user = { user: SERVICE_LOGIN.user, password: SERVICE_LOGIN.pass, permissions: { publish, subscribe } };
  const own = await ownStack({
    services: [],
    config: {
      accounts: { ONE: { jetstream: "enabled", users: [user, { user: "agent", password: "agent-password" }] } },
    },
  });
  const serve = (name) =>
    own.handraise(["serve", name, "--port", "0"], { env: own.env }).printed(/"url":"([^"]+)","msg":"ready"/);
  const [[, url]] = await Promise.all([serve("gateway"), serve("intervention")]);
  for (const id of ["first", "second"]) {
    const { resumed } = await waiting(own, id);
    expect((await api(url, own.operatorToken).decide(id, "approve")).body).toMatchObject({ repeated: false });
    expect((await resumed).outcome).toBe("approved");
  }
});
