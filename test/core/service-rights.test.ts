import { BUCKETS, inboxOf, STREAMS, serviceLogin } from "@handraise/store";
import { connect, PermissionViolationError } from "@nats-io/transport-node";
import { expect, test } from "vitest";
import { SERVICE_LOGIN } from "../stack/nats.ts";
import { freePort } from "../stack/processes.ts";
import { Replica } from "../stack/stack.ts";
import { ownStack, sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();
const RECORDS = `KV_${BUCKETS.interventions}`;
const RECORD = `$KV.${BUCKETS.interventions}.default.guarded`;
const KEYS = `KV_${BUCKETS.signingKeys}`;

async function as(service: string) {
  const { user, password: pass } = serviceLogin(service, SERVICE_LOGIN.pass);
  const nats = await connect({ servers: stack.nodes[0].url, user, pass, inboxPrefix: inboxOf(service) });
  stack.defer(() => nats.close());
  return nats;
}

const gateway = await as("gateway");
await stack.agent.ask({ id: "guarded", question: "Go?" });

const isDenial = (error) => (error.cause ?? error) instanceof PermissionViolationError;

test.each([
  ["write a record", RECORD],
  ["write a resume", "handraise.v1.resume.default.agent"],
  ["write a token", `$KV.${BUCKETS.tokens}.mine`],
  ["set a timer", "handraise.v1.timer.set.mine"],
  ["read a signing key", `$JS.API.STREAM.MSG.GET.${KEYS}`],
  ["read the key that signs pushes", `$JS.API.STREAM.MSG.GET.KV_${BUCKETS.notifications}`],
  ["confirm an address", `$KV.${BUCKETS.subscribers}.token.mine`],
  ["read a signing key from a replica", `$JS.API.DIRECT.GET.${KEYS}`],
  ["follow them", `$JS.API.CONSUMER.CREATE.${KEYS}.mine`],
  ["take a snapshot of them", `$JS.API.STREAM.SNAPSHOT.${KEYS}`],
  ["make a stream, which could have them as its source", "$JS.API.STREAM.CREATE.MINE"],
  ["change a stream", `$JS.API.STREAM.UPDATE.KV_${BUCKETS.signIns}`],
  ["remove records", `$JS.API.STREAM.PURGE.${RECORDS}`],
  ["read resumes", `$JS.API.STREAM.MSG.GET.${STREAMS.resumes.name}`],
  ["change the sweeper", `$JS.API.CONSUMER.CREATE.${RECORDS}.effects`],
  ["take the sweeper's work", `$JS.API.CONSUMER.MSG.NEXT.${RECORDS}.effects`],
])("the gateway's user cannot %s", async (_what, subject) => {
  await expect(gateway.request(subject, "{}")).rejects.toSatisfy(isDenial);
});

test("nor can it have the server write a record for it, as an answer or as a consumer's delivery", async () => {
  const before = (await stack.bus.interventions.stream.last(RECORD)).seq;
  const own = `$KV.${BUCKETS.signIns}.planted`;
  const signIns = `KV_${BUCKETS.signIns}`;
  const call = async (subject, body) => (await gateway.request(subject, JSON.stringify(body))).json();
  await call(own, { v: 1, status: "approved" });

  gateway.publish(`$JS.API.DIRECT.GET.${signIns}`, JSON.stringify({ last_by_subj: own }), { reply: RECORD });
  const consumer = (name, config) =>
    call(`$JS.API.CONSUMER.CREATE.${signIns}.${name}`, {
      stream_name: signIns,
      config: { name, ack_policy: "none", ...config },
    });
  expect(await consumer("pulled", {})).toMatchObject({ num_pending: 1 });
  gateway.publish(`$JS.API.CONSUMER.MSG.NEXT.${signIns}.pulled`, "1", { reply: RECORD });
  await consumer("pushed", { deliver_subject: RECORD });

  expect(await call(`$JS.API.CONSUMER.INFO.${signIns}.pushed`, {})).toMatchObject({ delivered: { consumer_seq: 0 } });
  await stack.agent.ask({ id: "later", question: "Go?" });
  expect((await stack.bus.interventions.stream.last(RECORD)).seq).toBe(before);
});

test("the gateway serves the public keys from their copy", async () => {
  const [key] = (await stack.bus.signingKeys.read("current")).keys;

  expect(await (await fetch(`${stack.url}/.well-known/jwks.json`)).json()).toEqual({ keys: [key.public] });
});

test("the watchdog's user cannot ask for a signing key", async () => {
  await expect((await as("watchdog")).request(`$JS.API.STREAM.MSG.GET.${KEYS}`, "{}")).rejects.toSatisfy(isDenial);
});

test("a service refuses to start as another's user", async () => {
  const wrong = new Replica(stack, "watchdog", await freePort(), stack.envOf("gateway"));

  await expect(wrong.start()).rejects.toThrow("The NATS user may not");
});

test("under their own users, the gateway waits for the store that the intervention service makes", async () => {
  const own = await ownStack({ services: [] });
  await own.bus.connection.jsm.streams.delete(`KV_${BUCKETS.tasks}`);

  const waiting = own.serve("gateway");
  await expect.poll(() => own.all("gateway")[0]?.process?.output).toContain("waiting for NATS");
  await Promise.all([waiting, own.serve("intervention")]);
  expect((await own.agent.ask({ id: "first", question: "Go?", taskId: "t" })).status).toBe(201);
});
