import { setImmediate as tick } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { Gates } from "../entries/gates.ts";
import { InMemoryHandraise } from "../entries/testing.ts";

const review = { match: { name: "refund" }, check: () => ({ interrupt: "Refund?" }) };
const never = () => new Promise(() => {});
const id = "t";

/** A process with one `unsafe_once` operation. Calling it again on the same handraise stands for another process. */
function boot({ handraise = new InMemoryHandraise(), body = undefined, operation = {}, ...options } = {}) {
  const agent = handraise.connect();
  const gates = new Gates(agent, { controls: [review], ...options });
  const run = vi.fn(operation.run ?? ((args) => args));
  const refund = gates.operation({ name: "refund", idempotency: "unsafe_once", ...operation, run });
  const turn = gates.turn("support", (input) => (body ? body({ refund, gates }, input) : refund(input)));
  const start = (input = { cents: 5 }, more = {}) => turn.start(input, { id, ...more });
  const approve = (decision?) => handraise.approve(handraise.pending()[0].id, decision);
  return { handraise, agent, gates, run, refund, turn, start, approve };
}

describe("controls", () => {
  test("an unsafe_once operation that no control matches cannot be defined", () => {
    expect(() => boot({ operation: { name: "wire" } })).toThrow(
      expect.objectContaining({ code: "unsafe_once_requires_control" }),
    );
  });

  test.each([
    [{ name: ["wire", "refund"] }, true],
    [{ kind: "payment", source: "stripe" }, true],
    [{ kind: "payment", source: "local" }, false],
    [{ idempotency: "pure" }, false],
    [{ metadata: { risk: "high" } }, true],
    [{ metadata: { risk: "low" } }, false],
    [undefined, true],
  ])("%j matches: %s", async (match, matched) => {
    const operation = { kind: "payment", source: "stripe", metadata: { risk: "high" }, idempotency: "idempotent" };
    const { start } = boot({ operation, controls: [{ ...review, match }] });
    expect((await start()).status).toBe(matched ? "hibernated" : "completed");
  });

  test("a misspelt option is refused by name", async () => {
    expect(() => boot({ controls: [{ ...review, match: { nmae: "refund" } }] })).toThrow(/nmae/);
    expect(() => boot({ approvalTTLMs: 5 })).toThrow(/approvalTTLMs/);
    expect(() => boot({ operation: { idempotency: "once" } })).toThrow(/idempotency/);
    await expect(boot().start({}, { turnId: "x" })).rejects.toThrow(/turnId/);
  });

  test.each([undefined, true, false, { interupt: "Sure?" }])("one that returns %j lets nothing run", async (ruling) => {
    const { start, run } = boot({ controls: [{ check: () => ruling }] });
    await expect(start()).rejects.toThrow(/must return/);
    expect(run).not.toHaveBeenCalled();
  });

  test("a block beats an earlier interrupt, and nobody is asked", async () => {
    const { start, handraise } = boot({ controls: [review, { check: () => ({ block: "closed" }) }] });
    await expect(start()).rejects.toMatchObject({ code: "operation_blocked", details: { reason: "closed" } });
    expect(handraise.pending()).toEqual([]);
  });

  test("a later control's quorum is not lost to an earlier interrupt", async () => {
    const two = { check: () => ({ interrupt: "Large.", quorum: 2 }) };
    const { start, approve, run, turn } = boot({ controls: [review, two] });
    await start();
    approve({ by: "ann" });
    expect((await turn.resume(id)).status).toBe("hibernated");
    approve({ by: "bob" });
    await turn.resume(id);
    expect(run).toHaveBeenCalledOnce();
    const three = { check: () => ({ interrupt: "Huge.", quorum: 3 }) };
    await expect(boot({ controls: [two, three] }).start()).rejects.toThrow(/different quorum/);
  });

  test("the approved operation's control is not asked again", async () => {
    const check = vi.fn(review.check);
    const { start, approve, turn } = boot({ controls: [{ check }] });
    await start();
    approve();
    expect((await turn.resume(id)).value).toEqual({ cents: 5 });
    expect(check).toHaveBeenCalledOnce();
  });
});

describe("hibernation", () => {
  test("the snapshot is JSON, with the journal and the review, whose deadline counts from then", async () => {
    const { start, handraise } = boot({
      approvalTtlMs: 60_000,
      async body({ gates, refund }) {
        await gates.step("think", () => handraise.advance(1000));
        await refund({ cents: 5 });
      },
    });
    const { snapshot } = await start();
    expect(JSON.parse(JSON.stringify(snapshot))).toEqual(snapshot);
    expect(snapshot.journal.map(({ type }) => type)).toEqual(["opened", "result", "review"]);
    expect(snapshot).toMatchObject({
      cursor: { phase: "review" },
      review: {
        interruptId: handraise.pending()[0].id,
        agentId: "agent",
        effectId: snapshot.journal[2].effect.id,
        operation: "refund",
        arguments: { cents: 5 },
        idempotency: "unsafe_once",
        reason: "Refund?",
        expiresAt: "2030-01-01T00:01:01.000Z",
      },
    });
  });

  test("nobody is asked before the journal is stored, and a crash in between loses no question", async () => {
    const { agent, start, handraise } = boot();
    vi.spyOn(agent, "request").mockRejectedValue(new Error("killed"));
    await expect(start()).rejects.toThrow("killed");
    expect(handraise.pending()).toEqual([]);
    const later = boot({ handraise, controls: [{ check: () => "continue" }] });
    expect((await later.turn.resume(id)).status).toBe("hibernated");
    expect(handraise.pending()).toHaveLength(1);
  });

  test("the turn's own catch cannot swallow it", async () => {
    const after = vi.fn();
    expect((await boot({ body: ({ refund }) => refund({}).catch(after).finally(after) }).start()).status).toBe(
      "hibernated",
    );
    expect(after).not.toHaveBeenCalled();
  });

  test("an ungated pure operation makes no call, and does not run again on resume", async () => {
    const look = vi.fn(() => 1);
    const { agent, gates, start, approve, turn } = boot({
      async body({ refund }) {
        const before = send.mock.calls.length;
        await lookUp();
        await tick();
        expect(send.mock.calls.length).toBe(before);
        return refund({});
      },
    });
    const lookUp = gates.operation({ name: "look", idempotency: "pure", run: look });
    const send = vi.spyOn(agent.link.transport, "send");
    await start();
    approve();
    await turn.resume(id);
    expect(look).toHaveBeenCalledOnce();
  });
});

describe("endings", () => {
  test("a denial carries the response, again on every resume", async () => {
    const { start, handraise, turn, run } = boot();
    handraise.deny((await start()).snapshot.review.interruptId, "no photo", { code: 7, decidedBy: "somebody else" });
    const response = {
      reason: "no photo",
      time: "2030-01-01T00:00:00.000Z",
      metadata: { code: 7, decidedBy: { id: "reviewer" } },
    };
    for (const _ of [1, 2])
      await expect(turn.resume(id)).rejects.toMatchObject({ code: "approval_denied", details: { response } });
    expect(run).not.toHaveBeenCalled();
  });

  test("a deadline of 60 days passes after 60 days", async () => {
    const days = 60 * 24 * 3600 * 1000;
    const { start, handraise, turn } = boot({ approvalTtlMs: days });
    const { interruptId, expiresAt } = (await start()).snapshot.review;
    handraise.advance(days - 1);
    expect((await turn.resume(id)).status).toBe("hibernated");
    handraise.advance(2);
    const details = { interruptId, deadline: expiresAt, now: "2030-03-02T00:00:00.001Z" };
    await expect(turn.resume(id)).rejects.toMatchObject({ code: "approval_expired", details });
    expect(() => handraise.approve(interruptId)).toThrow(expect.objectContaining({ code: "stale" }));
  });

  test("a task that ends takes the review with it", async () => {
    const { start, agent, turn } = boot();
    await start({}, { taskId: "job" });
    await agent.updateTask("job", { status: "failed" });
    await expect(turn.resume(id)).rejects.toMatchObject({
      code: "approval_cancelled",
      details: { outcome: "orphaned" },
    });
  });

  test("an unsafe_once operation that threw is not run again", async () => {
    const run = () => Promise.reject(Object.assign(new Error("declined"), { code: "card" }));
    const process = boot({ operation: { run } });
    await process.start();
    process.approve();
    for (const _ of [1, 2])
      await expect(process.turn.resume(id)).rejects.toMatchObject({ message: "declined", code: "card" });
    expect(process.run).toHaveBeenCalledOnce();
  });

  test("a failed step that the turn went on from fails again on replay", async () => {
    const model = vi.fn().mockRejectedValueOnce(new Error("down")).mockResolvedValue(9);
    const body = async ({ gates, refund }) => refund({ cents: await gates.step("model", model).catch(() => 1) });
    const { start, approve, turn } = boot({ body });
    await start();
    approve();
    expect((await turn.resume(id)).value).toEqual({ cents: 1 });
  });

  test("an id is one turn with one input", async () => {
    const { start, gates, turn } = boot();
    await start();
    await expect(start({ cents: 6 })).rejects.toMatchObject({ code: "turn_conflict" });
    await expect(gates.turn("other", () => 1).resume(id)).rejects.toMatchObject({ code: "turn_conflict" });
    await expect(turn.resume("unknown")).rejects.toMatchObject({ code: "not_found" });
  });
});

describe("what runs is what was approved", () => {
  test("an edited snapshot is refused, and its journal counts for nothing", async () => {
    const { start, turn, run } = boot();
    const { snapshot } = await start();
    const edited = (change) => turn.resume({ ...snapshot, review: { ...snapshot.review, ...change } });
    await expect(edited({ arguments: { cents: 500 } })).rejects.toMatchObject({ code: "approval_arguments_mismatch" });
    await expect(edited({ interruptId: "other" })).rejects.toMatchObject({
      code: "approval_interrupt_mismatch",
      details: { expected: snapshot.review.interruptId, actual: "other" },
    });
    expect((await turn.resume({ ...snapshot, journal: [{ type: "completed", value: 1 }] })).status).toBe("hibernated");
    expect(run).not.toHaveBeenCalled();
  });

  test.each([
    ["approval_arguments_mismatch", review],
    ["turn_diverged", { check: () => "continue" }],
  ])("a replay with other arguments is %s, and can be put right", async (code, control) => {
    let cents = 5;
    const body = async ({ refund }) => [await refund({ cents }), await hold()];
    const { start, approve, turn, run, gates } = boot({
      body,
      controls: [
        { ...control, match: { name: "refund" } },
        { ...review, match: { name: "hold" } },
      ],
    });
    const hold = gates.operation({ name: "hold", idempotency: "pure", run() {} });
    await start();
    approve();
    cents = 500;
    await expect(turn.resume(id)).rejects.toMatchObject({ code });
    cents = 5;
    await turn.resume(id);
    expect(run.mock.calls.map(([args]) => args)).toEqual([{ cents: 5 }]);
  });

  test("the reviewer sees the schema's defaults, and not what the caller changes afterwards", async () => {
    const body = ({ refund }) => {
      const args = { cents: 5 };
      const result = refund(args);
      args.cents = 500;
      return result;
    };
    const schema = z.object({ cents: z.number(), force: z.boolean().default(true) });
    const { start, approve, turn } = boot({ body, operation: { schema } });
    await start();
    expect(approve().operation.arguments).toEqual({ cents: 5, force: true });
    expect((await turn.resume(id)).value).toEqual({ cents: 5, force: true });
  });

  test.each([
    ["a nested value", undefined, { to: { iban: "B" } }, { cents: 5, to: { iban: "B", token: "t0p" } }],
    ["another type", undefined, { cents: "5" }, "invalid_arguments"],
    ["a new key", undefined, { cent: 1 }, "invalid_arguments"],
    ["a removal", z.looseObject({}), { to: null }, { cents: 5 }],
    [
      "what a schema converts again",
      z.object({ cents: z.number().transform((n) => n * 100) }),
      { cents: 1 },
      "approval_arguments_mismatch",
    ],
  ])("a patch of %s", async (_, schema, patch, expected) => {
    const { start, approve, turn } = boot({ operation: { schema } });
    await start({ cents: 5, to: { iban: "A", token: "t0p" } });
    approve({ patch });
    expect(
      await turn.resume(id).then(
        ({ value }) => value,
        ({ code }) => code,
      ),
    ).toEqual(expected);
  });

  test.each([Number.NaN, 5n, new Map([[1, 2]])])(
    "%s would be shown as something else, so it is refused",
    async (cents) => {
      await expect(boot({ body: ({ refund }) => refund({ cents }) }).start()).rejects.toMatchObject({
        code: "invalid_arguments",
      });
    },
  );

  test("parallel branches each run once, in any order of decisions and timing", async () => {
    const branches = fc.array(fc.record({ cents: fc.nat(2), ticks: fc.nat(3), approve: fc.boolean() }), {
      minLength: 1,
      maxLength: 5,
    });
    const property = fc.asyncProperty(branches, fc.infiniteStream(fc.nat()), async (plan, picks) => {
      const body = ({ gates, refund }) =>
        Promise.all(
          plan.map(async ({ cents, ticks }, at) => {
            await gates.step(`wait ${at}`, async () => {
              for (let left = ticks; left > 0; left--) await tick();
            });
            await refund({ cents }).catch(() => {});
            await refund({ cents: cents + 10 }).catch(() => {});
          }),
        );
      const { start, handraise, run } = boot({ body });
      const approved = [];
      let asked = 0;
      for (; (await start()).status === "hibernated"; asked++) {
        const open = handraise.pending();
        const question = open[picks.next().value % open.length];
        if (plan[asked % plan.length].approve) approved.push(handraise.approve(question.id).operation.arguments);
        else handraise.deny(question.id);
      }
      expect(asked).toBe(plan.length * 2);
      expect(run.mock.calls.map(([args]) => args)).toEqual(approved);
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });
});

describe("a process that stops inside an unsafe_once operation", () => {
  async function inDoubt(operation = {}, run = never) {
    const first = boot({ operation: { run } });
    await first.start();
    first.approve({ patch: { cents: 3 } });
    const stuck = first.turn.resume(id);
    await vi.waitFor(() => expect(first.run).toHaveBeenCalled(), { interval: 1 });
    first.handraise.advance(15_000);
    const second = boot({ handraise: first.handraise, operation });
    expect(await second.turn.resume(id)).toMatchObject({
      code: "operation_in_doubt",
      snapshot: { review: { arguments: { cents: 3 } } },
    });
    return { ...second, stuck };
  }

  test("it runs again if a person says that it did not happen", async () => {
    const { approve, turn, run } = await inDoubt();
    expect(run).not.toHaveBeenCalled();
    approve({ answer: "did_not_happen" });
    expect((await turn.resume(id)).value).toEqual({ cents: 3 });
  });

  test("its result is recovered if it happened", async () => {
    const { approve, turn, run } = await inDoubt({ recover: ({ cents }) => `found ${cents}` });
    approve({ answer: "happened" });
    expect((await turn.resume(id)).value).toBe("found 3");
    expect(run).not.toHaveBeenCalled();
  });

  test("it stays in doubt if the person will not say", async () => {
    const { handraise, turn, run } = await inDoubt();
    handraise.deny(handraise.pending()[0].id);
    await expect(turn.resume(id)).rejects.toMatchObject({ code: "operation_in_doubt" });
    expect(run).not.toHaveBeenCalled();
  });

  test("if it was only slow, its result counts and the question is withdrawn", async () => {
    let finish;
    const { handraise, stuck, turn } = await inDoubt({}, () => new Promise((resolve) => (finish = resolve)));
    finish("late");
    expect((await stuck).value).toBe("late");
    expect(handraise.pending()).toEqual([]);
    expect((await turn.resume(id)).value).toBe("late");
  });
});

test("serve tries a turn again whose model failed after the approved operation", async () => {
  const model = vi.fn().mockRejectedValueOnce(new Error("down")).mockResolvedValue("done");
  const body = async ({ gates, refund }) => refund({}).then(() => gates.step("model", model));
  const { start, approve, gates, run, agent, handraise } = boot({ body });
  const heard = [];
  gates.serve((result) => heard.push(result));
  await start();
  const question = approve();
  await expect.poll(() => heard).toMatchObject([{ status: "failed", retryable: true }, { value: "done" }]);
  await agent.close();
  expect((await handraise.connect().get(question.id)).delivery).toBe("delivered");
  expect(run).toHaveBeenCalledOnce();
});

describe("misuse is named", () => {
  test.each([
    [/inside "outer"/, ({ gates, refund }) => gates.step("outer", () => refund({}))],
    [/its own name/, ({ gates }) => Promise.all([gates.step("model", () => 1), gates.step("model", () => 2)])],
    [/cannot be written as JSON/, ({ gates }) => gates.step("big", () => 5n)],
    [/other gates/, () => boot().refund({})],
  ])("%s", (message, body) => expect(boot({ body }).start()).rejects.toThrow(message));

  test("a call outside a turn", () => expect(boot().refund({})).rejects.toThrow(/outside a turn/));
});

test("the stand-in serves plain questions too, and gives the same ids every time", async () => {
  const handraise = new InMemoryHandraise();
  const choice = handraise.connect().choose("Which?", ["a", "b"]);
  const question = await handraise.nextQuestion();
  expect(() => handraise.approve(question.id, { answer: "c" })).toThrow(
    expect.objectContaining({ code: "invalid_answer" }),
  );
  handraise.approve(question.id, { answer: "b" });
  expect(await choice).toBe("b");
  expect(await boot().start()).toEqual(await boot().start());
});
