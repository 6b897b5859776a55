import { createPrivateKey, randomUUID } from "node:crypto";
import { operationDigest } from "@handraise/contracts";
import { connect, verifyReceipt } from "@handraise/sdk";
import { CURRENT } from "@handraise/store";
import { CompactSign, createLocalJWKSet, decodeJwt, generateKeyPair, jwtVerify, SignJWT } from "jose";
import { describe, expect, onTestFinished, test } from "vitest";
import { api } from "../stack/api.ts";
import { sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack({ services: ["gateway", "intervention", "intervention"] });
const { agent, operator } = stack;

const SECRET = `ghp_${"a1B2".repeat(9)}`;
const refund = (args = { cents: 500 } as object) => ({ name: "refund", arguments: args });
const digest = operationDigest(refund());
const keys = async () => (await agent.get("/.well-known/jwks.json")).body;
const redeem = (id, body = {}, as = agent) => as.post(`/v1/interventions/${id}/redeem`, { digest, key: "k", ...body });
const report = (id, body) => agent.post(`/v1/interventions/${id}/report`, body);
const code = ({ status, body }) => `${status} ${body.error?.code ?? ""}`.trim();

async function asked(action?: string, decision = {}, request = {}) {
  const id = randomUUID();
  await agent.ask({ id, question: "Refund?", operation: refund(), ...request });
  if (action) await operator.decide(id, action, decision);
  return id;
}

async function connected(options = {}) {
  const sdk = await connect({ url: stack.url, token: stack.agentToken, agentId: "agent", ...options });
  onTestFinished(() => sdk.close());
  return sdk;
}

describe("redeem", () => {
  test("with a claim, it and another process's claim exclude each other", async () => {
    const ack = (id, claim) => agent.post(`/v1/interventions/${id}/ack`, { claim });
    const [theirs, ours] = [await asked("approve"), await asked("approve")];
    await ack(theirs, "theirs");
    expect(code(await redeem(theirs, { claim: "ours" }))).toBe("409 already_claimed");
    expect((await operator.read(theirs)).execution).toBeUndefined();
    expect(code(await redeem(ours, { claim: "ours" }))).toBe("200");
    expect([code(await ack(ours, "theirs")), code(await ack(ours, "ours"))]).toEqual(["409 already_claimed", "200"]);
  });

  test("one key gets the same receipt again, and another gets none", async () => {
    const id = await asked("approve");
    const { receipt, intervention } = (await redeem(id)).body;
    expect(intervention).toMatchObject({ delivery: "delivered", execution: { status: "redeemed", digest } });
    expect((await redeem(id)).body.receipt).toBe(receipt);
    expect(code(await redeem(id, { key: "other" }))).toBe("409 already_redeemed");
    await expect.poll(async () => JSON.stringify(await stack.storedResumes())).not.toContain(id);
  });

  test("only an approval of this very operation is redeemed, and only by the agent that asked", async () => {
    expect(code(await redeem(await asked()))).toBe("409 not_final");
    expect(code(await redeem(await asked("deny")))).toBe("409 not_approved");
    expect(code(await redeem(await asked("approve", {}, { operation: undefined })))).toBe("409 digest_mismatch");
    const id = await asked("approve", { patch: { cents: 100 } });
    expect(code(await redeem(id))).toBe("409 digest_mismatch");
    const edited = { digest: operationDigest(refund({ cents: 100 })) };
    const other = api(stack.url, await stack.token({ name: "other", role: "agent", agentId: "other" }));
    expect(code(await redeem(id, edited, other))).toBe("404 not_found");
    expect(code(await redeem(id, edited, operator))).toBe("403 forbidden");
    expect(code(await redeem(id, edited))).toBe("200");
  });

  test("a report needs a redemption, stands, hides secrets and shows everywhere", async () => {
    const [ran, failed, notYet] = await Promise.all([1, 2, 3].map(() => asked("approve", {}, { agentId: "shown" })));
    const never = randomUUID();
    await agent.post("/v1/attempts", { id: never, agentId: "shown", question: "?", operation: refund(), key: "k" });
    await operator.decide(never, "approve");
    await agent.ack(never);
    expect(code(await report(ran, { status: "succeeded" }))).toBe("409 not_redeemed");
    await Promise.all([redeem(ran), redeem(failed)]);
    await report(ran, { status: "succeeded" });
    await report(failed, { status: "failed", summary: `no use for ${SECRET}` });
    expect(code(await report(ran, { status: "succeeded" }))).toBe("200");
    expect(code(await report(ran, { status: "failed", key: "k" }))).toBe("409 already_reported");
    expect(code(await report(failed, { status: "succeeded" }))).toBe("409 already_reported");
    expect((await operator.read(failed)).trail.map(({ act }) => act)).toEqual(["approve", "redeem", "fail"]);

    const [list, show, csv] = await Promise.all(
      [
        ["list", "--status", "all", "--agent", "shown"],
        ["show", failed],
        ["export", "--format", "csv", "--agent", "shown"],
      ].map(async (args) => (await stack.cli(args).result()).stdout),
    );
    for (const [id, word] of [
      [ran, "ran"],
      [failed, "failed"],
      [notYet, "not run yet"],
      [never, "never ran"],
    ]) {
      expect(list).toMatch(new RegExp(`${id} +approved +${word} `));
      expect(csv).toMatch(new RegExp(`"${id}".*,"${word}",`));
    }
    expect(show).toMatch(/Run:? +failed: no use for \[REDACTED\]/);
    expect((await report(failed, { status: "succeeded", key: "k" })).body.intervention.execution.status).toBe(
      "succeeded",
    );
  });

  test("of racing keys exactly one wins, while replicas are killed", async () => {
    const ids = await Promise.all(Array.from({ length: 60 }, () => asked("approve")));
    const sdks = await Promise.all([connected(), connected({ nats: stack.agentNats })]);
    const race = (id) =>
      Promise.all(
        [0, 1, 2, 3].map((n) =>
          sdks[n % 2].redeem(id, { digest, key: `key ${n}` }).then(
            () => "won",
            (error) => error.code,
          ),
        ),
      );
    for (const [round, replica] of stack.all("intervention").entries()) {
      const races = ids.slice(round * 30, round * 30 + 30).map(race);
      await Promise.race(races);
      await replica.kill();
      const [outcomes] = await Promise.all([Promise.all(races), replica.start()]);
      for (const each of outcomes) expect(each.sort()).toEqual([...Array(3).fill("already_redeemed"), "won"]);
    }
  });
});

describe("a receipt", () => {
  const reason = (receipt, options = {}) =>
    keys()
      .then((set) => verifyReceipt(receipt, { keys: set, operation: refund(), ...options }))
      .then(
        () => "valid",
        (error) => error.reason,
      );

  test("holds for its operation, agent and namespace, in its time, and with handraise's key", async () => {
    const id = await asked("approve");
    const { receipt } = (await redeem(id)).body;
    const { payload, protectedHeader } = await jwtVerify(receipt, createLocalJWKSet(await keys()));
    const named = {
      sub: id,
      namespace: "default",
      agent: "agent",
      operation: "refund",
      digest,
      approvers: ["operator"],
    };
    expect(payload).toMatchObject(named);
    expect(await verifyReceipt(receipt, { url: stack.url, operation: refund() })).toEqual(payload);

    expect(await reason(receipt, { operation: refund({ cents: 501 }) })).toBe("operation");
    expect(await reason(receipt, { agent: "other" })).toBe("agent");
    expect(await reason(receipt, { namespace: "other" })).toBe("namespace");
    expect(await reason(receipt, { now: new Date(Date.now() + 301_000) })).toBe("expired");
    expect(await reason("a.b.c")).toBe("malformed");
    const { privateKey } = await generateKeyPair("EdDSA");
    expect(await reason(await new SignJWT(payload).setProtectedHeader(protectedHeader).sign(privateKey))).toBe(
      "signature",
    );

    const [own] = (await stack.bus.signingKeys.read(CURRENT)).keys;
    const likeAResume = await new CompactSign(Buffer.from(JSON.stringify(payload)))
      .setProtectedHeader({ alg: "EdDSA", kid: own.public.kid })
      .sign(createPrivateKey({ key: { ...own.public, d: own.secret }, format: "jwk" }));
    expect(await reason(likeAResume)).toBe("malformed");
  });

  test("with a hidden secret, it covers the edit and holds only for what was shown", async () => {
    const sdk = await connected();
    const onAsked = ({ id }) => void operator.decide(id, "approve", { patch: { cents: 1 } });
    const permit = await sdk.authorize({ question: "?", operation: refund({ cents: 5, token: SECRET }) }, { onAsked });
    expect(permit).toMatchObject({ edited: true, arguments: { cents: 1, token: SECRET } });
    expect(await reason(permit.receipt, { operation: refund(permit.arguments) })).toBe("valid");
    expect(await reason(permit.receipt, { operation: refund({ cents: 1, token: "another" }) })).toBe("operation");

    const meant = refund({ cents: 5000, token: SECRET });
    const operation = { ...refund({ cents: 5, token: "[REDACTED]" }), digest: operationDigest(meant) };
    const { receipt } = (await redeem(await asked("approve", {}, { operation }), { digest: operation.digest })).body;
    expect(await reason(receipt, { operation: meant })).toBe("operation");

    const unedited = operation.digest;
    const edited = await asked("approve", { patch: { cents: 1 } }, { operation });
    expect(code(await redeem(edited))).toBe("409 digest_mismatch");
    expect(code(await redeem(edited, { digest: unedited, unedited }))).toBe("409 digest_mismatch");
  });

  test("it outlasts a rotation, and not a revocation", async () => {
    const id = await asked("approve");
    const { receipt } = (await redeem(id)).body;
    expect((await operator.post("/v1/keys", {})).body.keys).toHaveLength(2);
    expect((await redeem(id)).body.receipt).toBe(receipt);
    expect(await reason(receipt)).toBe("valid");
    await operator.post("/v1/keys", { revoke: true });
    expect(await reason(receipt)).toBe("signature");
    await expect.poll(async () => reason((await redeem(id)).body.receipt)).toBe("valid");
  });
});

describe.each(["HTTP", "NATS"])("a call with no id, over %s", (wire) => {
  const sdkOf = () => connected(wire === "NATS" ? { nats: stack.agentNats } : {});
  const call = (more = {}) => ({ question: "Refund?", operation: refund(), sessionId: randomUUID(), ...more });

  test("it joins its question until that is used or told, and no other's", async () => {
    const [sdk, same] = [await sdkOf(), call()];
    const look = (request = same) => sdk.authorize(request, { waitMs: 0 });
    const { id, outcome } = await look();
    expect(outcome).toBe("waiting");
    expect((await look({ ...same, ttlMs: 60_000 })).id).toBe(id);
    for (const other of [{ context: "elsewhere" }, { quorum: 2 }, { editable: false }, { operation: refund({}) }]) {
      expect((await look({ ...same, ...other })).id).not.toBe(id);
    }
    await operator.decide(id, "approve");
    expect(await look()).toMatchObject({ id, outcome: "approved" });
    const second = await look();
    expect(second.outcome).toBe("waiting");
    await operator.decide(second.id, "deny", { reason: "once is enough" });
    expect(await look()).toMatchObject({ id: second.id, message: expect.stringContaining("once is enough") });
    expect((await look()).outcome).toBe("waiting");
  });

  test("twins need an approval each, and one that is withdrawn leaves the other its question", async () => {
    const [sdk, same] = [await sdkOf(), call()];
    await sdk.authorize(same, { waitMs: 0 });
    const [seen, ran, stop] = [[], [], new AbortController()];
    const twin = (options = {}) =>
      sdk.guard(same, (_args, { id }) => ran.push(id), { onAsked: ({ id }) => seen.push(id), ...options });
    const twins = Promise.allSettled([twin(), twin(), twin({ signal: stop.signal, withdrawOnAbort: true })]);
    await expect.poll(() => seen.length).toBe(3);
    expect(new Set(seen).size).toBe(1);
    stop.abort(new Error("stopped"));
    for (const count of [1, 2]) {
      const open = async () => (await operator.get(`/v1/interventions?status=open&session=${same.sessionId}`)).body;
      await expect.poll(async () => (await open()).interventions.some(({ id }) => id !== seen[0])).toBe(true);
      await operator.decide((await open()).interventions[0].id, "approve");
      await expect.poll(() => ran.length).toBe(count);
    }
    expect((await twins).map(({ value, reason }) => value?.outcome ?? reason.message)).toEqual([
      "ran",
      "ran",
      "stopped",
    ]);
    expect(new Set([...ran, seen[0]]).size).toBe(3);
  });

  test("what the action throws is reported, and shows on its task's timeline", async () => {
    const [sdk, taskId] = [await sdkOf(), randomUUID()];
    const onAsked = ({ id }) => void operator.decide(id, "approve");
    const fail = () => Promise.reject(new Error(`bad ${SECRET}`));
    await expect(sdk.guard(call({ taskId }), fail, { onAsked })).rejects.toThrow(SECRET);
    const types = async () => (await stack.timeline(taskId)).map(({ type }) => type).slice(-3);
    await expect.poll(types).toEqual(["ApprovalApproved", "ToolCallStarted", "ToolCallFailed"]);
    expect((await stack.timeline(taskId)).at(-1).summary).toBe("bad [REDACTED]");
  });
});

test("what a policy approves is redeemed in the commit that opens it, and a repeat gets the same receipt", async () => {
  const admin = api(stack.url, await stack.token({ name: "admin", role: "admin" }));
  await admin.put("/v1/policies", { policies: [{ name: "reads", operation: "read", then: "approve" }] });
  const attempt = async (key) =>
    (await agent.post("/v1/attempts", { question: "?", operation: { name: "read" }, key })).body;
  const { receipt, intervention } = await attempt("first");
  expect(intervention).toMatchObject({ delivery: "delivered", updatedAt: intervention.createdAt });
  expect(decodeJwt(receipt).approvers).toEqual(["policy:reads"]);
  expect((await attempt("first")).receipt).toBe(receipt);
  expect(decodeJwt((await attempt("second")).receipt).sub).not.toBe(intervention.id);
});
