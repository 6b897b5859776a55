import { formatFor, instant, parseBody, Request, sanitizeRequest } from "@handraise/contracts";
import { typedNumber } from "@handraise/contracts/form";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { decide, open } from "./index.ts";

let commands = 0;
const cause = (caller) => ({ id: `c${commands++}`, namespace: "default", caller, at: instant(Date.UTC(2030, 0)) });
const request = (fields) => sanitizeRequest(parseBody(Request, { question: "Well?", ...fields }), "q");
const asked = (fields) => open(undefined, request(fields), cause({ role: "agent", name: "a", agentId: "a" })).record;
const formOf = (properties, more = {}) => ({ kind: "form", constraints: { type: "object", properties, ...more } });
const answer = (record, given, id = "ann") =>
  decide(record, { action: "approve", answer: given }, cause({ role: "operator", person: { id }, groups: [] }));

const TRIP = formOf(
  {
    name: { type: "string", minLength: 2 },
    price: { type: "number", minimum: 0, multipleOf: 0.01 },
    nights: { type: "integer", default: 2 },
    day: { type: "string", format: "date" },
    insured: { type: "boolean", default: true },
    seat: { enum: ["aisle", "window"] },
    meals: { type: "array", items: { enum: ["lunch", "dinner"] }, maxItems: 1 },
  },
  { required: ["name"] },
);

describe("a form", () => {
  test("is answered with its defaults filled in, and without what was left empty", () => {
    const { record } = answer(asked(TRIP), { name: "Jo", price: 19.99, day: null, insured: false });
    expect(record).toMatchObject({ v: 2, status: "approved", type: "clarification" });
    expect(record.decision.answer).toEqual({ name: "Jo", price: 19.99, nights: 2, insured: false });
  });

  test("names every faulty field at once, and stays open", () => {
    const form = asked(TRIP);
    const given = {
      price: -1,
      nights: null,
      day: "2030-02-31",
      insured: "yes",
      seat: "roof",
      meals: ["lunch", "dinner"],
    };
    const { record, refusal } = answer(form, given);
    expect(record).toBe(form);
    expect(refusal).toMatchObject({ code: "invalid_answer", message: expect.stringContaining("name needs a value.") });
    expect(refusal.fields).toEqual({
      name: "needs a value",
      price: "must be at least 0",
      nights: "needs a value",
      day: "must be a date, such as 2030-01-31",
      insured: "must be true or false",
      seat: 'must be one of "aisle","window"',
      meals: "must have at most 1 choice",
    });
  });

  test.each([
    [undefined, "needs an object"],
    ["text", "needs an object"],
    [{ n: 1, extra: 1 }, 'no field "extra"'],
    [JSON.parse('{"__proto__": 1}'), 'no field "__proto__"'],
  ])("of nothing but defaults is not answered by %j", (given, message) => {
    expect(answer(asked(formOf({ n: { type: "number", default: 1 } })), given).refusal.message).toContain(message);
  });

  test("keeps the rules that join its fields", () => {
    const form = asked(
      formOf({ a: { type: "string" }, b: { type: "string" } }, { dependentRequired: { a: ["b"] }, minProperties: 1 }),
    );
    expect(answer(form, { a: "x" }).refusal.fields).toEqual({ b: "needs a value" });
    expect(answer(form, {}).refusal).toMatchObject({ fields: {}, message: expect.stringContaining("The answer must") });
  });

  test("counts two approvals as one answer, whether a default is given or left out", () => {
    const first = answer(asked({ ...TRIP, quorum: 2 }), { name: "Jo" }).record;
    expect(answer(first, { nights: 2, name: "Jo", seat: null }, "bob").record.status).toBe("approved");
  });

  test("takes the schemas that Zod and Pydantic write", () => {
    const fromZod = z.toJSONSchema(
      z.object({
        n: z.int().default(3),
        day: z.iso.date(),
        at: z.iso.datetime().optional(),
        mail: z.email(),
        note: z.string().nullable(),
        tags: z.array(z.enum(["a", "b"])),
      }),
    );
    const zod = asked({ kind: "form", constraints: fromZod });
    const given = { day: "2030-01-31", at: "2030-01-31T09:00:00.000Z", mail: "a@example.com", tags: ["b"] };
    expect(answer(zod, given).record.decision.answer).toEqual({ ...given, n: 3, note: null });
    expect(Object.keys(answer(zod, { ...given, mail: "a" }).refusal.fields)).toEqual(["mail"]);

    const $defs = { Size: { enum: ["s", "m"], title: "Size", type: "string" } };
    const size = { anyOf: [{ $ref: "#/$defs/Size" }, { type: "null" }], default: null };
    const pydantic = asked(formOf({ size, usual: { $ref: "#/$defs/Size", default: "m" } }, { $defs }));
    expect(answer(pydantic, {}).record.decision.answer).toEqual({ size: null, usual: "m" });
    expect(answer(pydantic, { size: "l" }).refusal.fields).toEqual({ size: 'must be one of "s","m"' });
  });

  test.each([
    [{ kind: "form" }, "a form needs a JSON Schema"],
    [formOf({ inner: { type: "object" } }), 'the field "inner" must be'],
    [formOf({ list: { type: "array", items: { type: "string" } } }), 'the field "list" must be'],
    [formOf({ loop: { $ref: "#/properties/loop" } }), 'the field "loop" must be'],
    [formOf({ a: { type: "string" } }, { required: ["b"] }), '"b" is required'],
    [formOf({ a: { type: "string", maxLenght: 3 } }), "maxLenght"],
    [formOf({ a: { enum: ["x"], default: "unlisted" } }), 'the default of "a" must be one of "x"'],
    [formOf({ a: { type: "string", format: "date", default: "soon" } }), 'the default of "a" must be a date'],
    [formOf({ password: { type: "string", default: "hunter2hunter2" } }), "looks like a secret"],
  ])("%j is refused when it is asked", (form, message) => {
    expect(() => asked(form)).toThrow(message);
  });

  test("a typed number is never rounded or guessed", () => {
    const texts = ["12,5", "0x10", "1e999", "9007199254740993", "0.12345678901234567890", " "];
    expect(texts.map(typedNumber)).toEqual(texts);
    expect([" 12.50", "-3", "1e3", "0", ".5"].map(typedNumber)).toEqual([12.5, -3, 1000, 0, 0.5]);
  });
});

describe("a view", () => {
  const operation = { name: "edit", arguments: { "a/b": "x", list: ["y"], n: 1 } };
  const code = (text) => ({ kind: "code", text });

  test("is kept, and is no part of what is approved", () => {
    const view = { kind: "diff", before: "/a~1b", after: "/list/0" };
    const record = asked({ operation, view });
    expect([record.view, record.operation.digest]).toEqual([view, asked({ operation }).operation.digest]);
    expect(formatFor(request({ operation, view }))).toBe(2);
  });

  test.each([
    [code("/missing"), '"/missing" points at nothing'],
    [code("/list/length"), "points at nothing"],
    [code("/constructor/name"), "points at nothing"],
    [code("/n"), "not text"],
    [code("list"), "must be a JSON pointer"],
    [{ kind: "diff", before: "/list/0", after: "/list/0" }, "twice"],
    [[code("/list/0"), { kind: "shell", text: "/list/0" }], "twice"],
    [{ kind: "html", text: "/list/0" }, "shell"],
    [{ kind: "shell", command: "/list/0" }, "view.command"],
  ])("%j is refused", (view, message) => {
    expect(() => request({ operation, view })).toThrow(message);
  });

  test("needs an operation", () => expect(() => request({ view: code("") })).toThrow("needs an operation"));
});
