import { expect, test } from "vitest";
import { ownStack, sharedStack } from "../stack/vitest.ts";

const stack = await sharedStack();
const { agent, operator } = stack;
const ask = async (id, rest = {}) =>
  (await agent.ask({ id, question: "Go?", operation: { name: "go", arguments: { id } }, ...rest })).body.intervention;
const decide = async (decisions) => (await operator.post("/v1/decisions", { decisions })).body.results;

test("each of several decisions stands alone, with its own digest", async () => {
  const [a, b] = await Promise.all([ask("a"), ask("b"), ask("c"), ask("d", { approvers: ["cfo"] }), ask("7")]);
  const results = await decide([
    { id: "a", action: "approve", digest: a.operation.digest },
    { id: "b", action: "approve", digest: a.operation.digest },
    { id: "c", action: "aprove" },
    { id: "d", action: "approve" },
    { id: "missing", action: "deny" },
    null,
    { id: 7, action: "DENY", reason: "No." },
    { id: "a", action: "deny" },
    { id: "a", action: "approve" },
  ]);
  expect(results.map(({ id, status, error }) => [id, status, error?.code])).toEqual([
    ["a", 200, undefined],
    ["b", 409, "digest_mismatch"],
    ["c", 400, "invalid_request"],
    ["d", 403, "forbidden"],
    ["missing", 404, "not_found"],
    [null, 400, "invalid_request"],
    ["7", 200, undefined],
    ["a", 409, "decision_conflict"],
    ["a", 200, undefined],
  ]);
  expect([results[0].repeated, results[8].repeated]).toEqual([false, true]);
  const statuses = await Promise.all(["a", b.id, "c", "d", "7"].map(async (id) => (await agent.read(id)).status));
  expect(statuses).toEqual(["approved", "pending", "pending", "pending", "denied"]);
});

test("of two batches that race, each question takes one, and 101 decide nothing", async () => {
  const ids = Array.from({ length: 100 }, (_, index) => `race-${index}`);
  await Promise.all(ids.map((id) => ask(id)));
  const all = (action) => ids.map((id) => ({ id, action }));
  const tooMany = await operator.post("/v1/decisions", { decisions: [...all("deny"), { id: "b", action: "deny" }] });
  expect([tooMany.status, tooMany.body.error.message]).toEqual([400, "decisions: at most 100 can be sent at once"]);
  expect((await agent.post("/v1/decisions", { decisions: all("approve") })).status).toBe(403);
  expect((await agent.read("race-0")).status).toBe("pending");

  const [yes, no] = await Promise.all([decide(all("approve")), decide(all("deny").reverse())]);
  no.reverse();
  for (const index of ids.keys()) {
    expect([yes[index].status, no[index].status].sort()).toEqual([200, 409]);
    expect(yes[index].intervention.status).toBe(no[index].intervention.status);
  }
});

test("while the intervention service is down, those that can count are stored", async () => {
  const own = await ownStack();
  for (const id of ["x", "y"]) await own.agent.ask({ id, question: "Go?" });
  await own.all("intervention")[0].kill();
  const decisions = [
    { id: "x", action: "approve" },
    { id: "y", action: "approve", digest: `sha256:${"0".repeat(64)}` },
  ];
  const { results } = (await own.operator.post("/v1/decisions", { decisions })).body;
  expect(results).toMatchObject([{ id: "x", status: 202, queued: true }, { status: 409 }]);
  await own.serve("intervention");
  expect((await own.agent.read("x", 45)).status).toBe("approved");
});
