import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  commands,
  Decision,
  ForkRequest,
  Heartbeat,
  JournalWrite,
  NamedPolicy,
  operationDigest,
  Policy,
  parseBody,
  Request,
  readBody,
  SubmittedEvent,
  TaskUpdate,
  TokenGrant,
} from "./index.ts";

const seeded = { seed: 13, numRuns: 1000 };
const read = (text) => readBody(Buffer.from(text));
const sent = (schema, body) => parseBody(schema, read(typeof body === "string" ? body : JSON.stringify(body)));
const asked = (fields) => sent(Request, { question: "?", ...fields });
const NO_TIME = "0001-01-01T00:00:00Z";

describe("a field that is not set", () => {
  test.each([
    [Request, { question: "?" }],
    [commands.decide.body, { id: "a", action: "deny" }],
    [commands.ack.body, { id: "a" }],
    [TaskUpdate, { status: "running" }],
    [SubmittedEvent, { type: "ModelMessage" }],
    [JournalWrite, { holder: "h", offset: 0, text: "" }],
    [ForkRequest, {}],
    [Heartbeat, {}],
  ])("may be null, in body %#", (schema, required) => {
    const nulls = Object.fromEntries(Object.keys(schema.shape).map((key) => [key, null]));
    expect(sent(schema, { ...nulls, ...required })).toStrictEqual(schema.parse(required));
  });

  const policy = { name: "a", operation: "refund", then: "approve" };
  test.each([
    [NamedPolicy, { ...policy, when: null }],
    [NamedPolicy, { ...policy, commands: null }],
    [NamedPolicy, { ...policy, budget: null }],
    [NamedPolicy, { ...policy, budget: { per: "1d", count: null, sum: "1", max: 5 } }],
    [TokenGrant, { name: "a", role: "agent", agentId: null }],
    [TokenGrant, { name: "a", role: "agent", namespace: null }],
  ])("may not be null where that lifts a limit, in body %#", (schema, body) => {
    expect(() => sent(schema, body)).toThrow("received null");
  });

  test("may be null at any depth, while the user's own data keeps its nulls, numbers and case", () => {
    const own = { taskId: null, id: 7, priority: "HIGH", name: "", list: [null], expiresAt: NO_TIME };
    const body = {
      choices: [{ value: 0, label: null }, "a"],
      operation: { name: "pay", arguments: own, callId: null, digest: null },
      resume: { via: "nats", url: null, room: "" },
      constraints: own,
      resumePayload: own,
    };
    expect(asked(body)).toStrictEqual({
      ...body,
      question: "?",
      choices: [{ value: 0 }, "a"],
      operation: { name: "pay", arguments: own },
      resume: { via: "nats" },
    });
    expect(sent(Decision, { action: "approve", patch: { note: null }, answer: "" })).toStrictEqual({
      action: "approve",
      patch: { note: null },
      answer: "",
    });
  });

  test("may hold Go's zero value", () => {
    const zeros = { id: "", taskId: "", kind: "", choices: [], quorum: 0, escalateAfterMs: 0, escalateTo: [] };
    const structs = { expiresAt: NO_TIME, operation: { name: "", arguments: null }, resume: { via: "", url: "" } };
    expect(asked({ ...zeros, ...structs })).toStrictEqual({ question: "?" });
    expect(sent(Decision, { action: "later", answer: null, until: NO_TIME })).toStrictEqual({ action: "later" });
    expect(sent(ForkRequest, { afterSeq: 0, agentRef: { name: "" } })).toStrictEqual({ afterSeq: 0 });
  });

  test.each([
    [{ question: null }, "question: "],
    [{ approvers: [] }, "approvers: "],
    [{ approvers: [null] }, "approvers.0: "],
    [{ choices: Array(1500).fill("a") }, "choices: Too big"],
    [{ ttlMs: 0 }, "ttlMs: "],
    [{ operation: { name: "", arguments: { cents: 0 } } }, "operation.name: "],
    [{ resume: { via: "nats", url: "http://127.0.0.1/" } }, '"resume.url"'],
    [{ taskId: 1.5 }, "taskId: "],
    [{ choices: [{ value: "a", lable: "A" }] }, '"choices.0.lable"'],
  ])("is never a guess, and case %# is refused", (fields, words) => expect(() => asked(fields)).toThrow(words));
});

test("a blank does not widen a token or a standing approval", () => {
  expect(() => sent(TokenGrant, { name: "a", role: "agent", agentId: "" })).toThrow("agentId: ");
  expect(() => sent(Decision, { action: "approve", standing: { scope: "task", when: "" } })).toThrow("standing.when: ");
});

test.each([
  ["digest", commands.decide.body, { id: "a", action: "approve" }],
  ["patch", commands.decide.body, { id: "a", action: "approve" }],
  ["approvers", Request, { question: "?" }],
  ["approvers", Policy, { namespace: "default", operation: "pay" }],
  ["claim", commands.ack.body, { id: "a" }],
  ["claim", commands.redeem.body, { id: "a", key: "k", digest: operationDigest({ name: "pay" }) }],
])("a blank %s is refused, and does not pass for none, in body %#", (field, schema, body) => {
  expect(() => sent(schema, { ...body, [field]: "" })).toThrow(`${field}: `);
  expect(sent(schema, { ...body, [field]: null })).toStrictEqual(body);
});

test("an id may be a whole number, of any length", () => {
  expect(asked({ id: 0, taskId: 2381, approvers: [17], operation: { name: "a", callId: 3 } })).toMatchObject({
    id: "0",
    taskId: "2381",
    approvers: ["17"],
    operation: { callId: "3" },
  });
  expect(sent(Request, '{"question":"?","taskId":1234567890123456789}').taskId).toBe("1234567890123456789");
  expect(sent(SubmittedEvent, { type: "ToolCallStarted", toolCallID: 4 }).toolCallID).toBe("4");
});

test("a 64-bit number may be text, as protobuf writes it", () => expect(asked({ ttlMs: "600" }).ttlMs).toBe(600));

test("one of a list of words may be written in any style", () => {
  expect(asked({ priority: "HIGH", kind: "TextInput", type: "COST_LIMIT", resume: { via: "NATS" } })).toMatchObject({
    priority: "high",
    kind: "text_input",
    type: "cost_limit",
    resume: { via: "nats" },
  });
  expect(sent(SubmittedEvent, { type: "TOOL_CALL_STARTED" }).type).toBe("ToolCallStarted");
  expect(sent(Heartbeat, { event: "VOICE_WORKER_STOPPED" }).event).toBe("voice.worker.stopped");
  expect(sent(ForkRequest, { afterSeq: "LATEST" }).afterSeq).toBe("latest");
  expect(() => sent(Decision, { action: "¬approve" })).toThrow("action: ");
  expect(() => sent(Decision, { action: "!approve" })).toThrow("action: ");
});

describe("times", () => {
  test.each([
    ["2030-01-01 10:00:00+00:00", 0],
    ["2030-01-01 11:00:00.123456+01:00", 123],
    ["2030-01-01T10:00:00.123456789Z", 123],
    ["2030-01-01T10:00Z", 0],
    ["2030-01-01t10:00:00z", 0],
    ["2030-01-01T15:30:00.500+0530", 500],
    ["2030-01-01 02:00:00-08", 0],
    ["2030-01-01 10:00:00,25 UTC", 250],
    ["2030-01-01 11:00:00 GMT+1", 0],
    ["2030-01-01 11:00:00.5 +0100 CET m=+0.000012", 500],
    ["2030-01-01 07:00:00 -0300 -03", 0],
    ["2030-01-01T11:00+01:00[Europe/Paris]", 0],
    ["20300101T100000Z", 0],
    ["Tue, 01 Jan 2030 10:00:00 GMT", 0],
  ])("%s is read", (expiresAt, ms) => {
    expect(Date.parse(asked({ expiresAt }).expiresAt)).toBe(Date.UTC(2030, 0, 1, 10, 0, 0, ms));
  });

  test.each([
    ["2030-01-01T10:00:00", "no time zone"],
    ["2030-01-01 10:00:00.123456", "no time zone"],
    ["2030-01-01", "no time zone"],
    ["2030-01-01 10:00:00 CST", "no time zone"],
    ["2030-02-30 10:00:00Z", "such as"],
    ["01/02/2030 10:00 +01:00", "such as"],
    [1893492000, "such as"],
  ])("%s is refused: %s", (expiresAt, words) => expect(() => asked({ expiresAt })).toThrow(words));
});

test.each([
  [{ task_id: "a" }, '"task_id" (did you mean "taskId"?)'],
  [{ TaskID: null }, '"taskId"?'],
  [{ ttl: 5 }, '"ttlMs"?'],
  [{ operation: { name: "a", call_id: "b" } }, '"operation.call_id" (did you mean "callId"?)'],
  [{ resume: { via: "livekit", room: "r", identity: "i", room_sid: "s" } }, '"roomSid"?'],
])("%j gets a hint", (fields, words) => expect(() => asked(fields)).toThrow(words));

describe("JSON", () => {
  test.each([
    ["{'question': 'a'}", "position 1 (line 1, column 2): text needs double quotes"],
    ['{"a": None}', "position 6 (line 1, column 7): JSON has no None"],
    ['{\n  "a": 1,\n}', "position 12 (line 3, column 1): expected a key"],
    ['{"a": NaN}', "position 6"],
    ['{"a": "C:\\dir"}', "position 9 (line 1, column 10): a backslash"],
    ['{"a": "x\ny"}', "position 8"],
    ['{"question":', "position 12 (line 1, column 13): it ends too early"],
    ["question=a", "position 0"],
    ["{}{}", "position 2"],
  ])("the fault in %j is placed", (text, words) => expect(() => read(text)).toThrow(`not valid JSON at ${words}`));

  test.each([
    ['{"to": "a", "to": "b"}', '"to"'],
    ['{"operation": {"arguments": [{"to": 1}, {"to": 1, "t\\u006f": 1}]}}', '"operation.arguments.1.to"'],
    ['{"__proto__": 1, "__proto__": 2}', '"__proto__"'],
  ])("the repeated key in %s is refused by name", (text, name) => {
    expect(() => read(text)).toThrow(`The key ${name} is repeated`);
  });

  test.each(["12345678901234567.89", "0.1234567890123456789", "9007199254740993.0", "1e-400", "1.000000000000000001"])(
    "%s would be rounded, and is refused unless it is only a measurement",
    (number) => {
      expect(() => read(`{"operation": {"arguments": {"id": ${number}}}}`)).toThrow(/operation.arguments.id.*a string/);
      expect(() => read(`{"content": {"targetArgsPreview": [${number}]}}`)).toThrow("a string");
      expect(read(`{"progress": ${number}, "content": {"cost": ${number}}}`).progress).toBe(Number(number));
    },
  );

  test("a double is read however it is printed", () => {
    expect(read("[49.90, 49.900000000000000000, 1.0E-7, -0.0, 0e999]")).toEqual([49.9, 49.9, 1e-7, -0, 0]);
    const property = fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
      expect(read(value.toExponential(16))).toBe(value + 0);
    });
    fc.assert(property, seeded);
  });

  test("UTF-16 with a byte-order mark is read", () => {
    expect(readBody(Buffer.from('\uFEFF{"a":"é"}', "utf16le"))).toEqual({ a: "é" });
  });

  test("just what is not JSON is called so", () => {
    const piece = fc.constantFrom(...'{}[],:"\\ \n-+.0e1u/', '"a"', "true", "null", "\\u00e9", "\u00a0");
    const property = fc.property(fc.json({ maxDepth: 2 }), fc.nat(), fc.nat(2), piece, (json, place, cut, added) => {
      const at = place % json.length;
      const text = json.slice(0, at) + added + json.slice(at + cut);
      const failure = (work) => {
        try {
          work(text);
          return "";
        } catch (error) {
          return error.message;
        }
      };
      if (failure(JSON.parse)) expect(failure(read)).toMatch(/at position \d+|is repeated/);
      else expect(failure(read)).not.toContain("not valid JSON");
    });
    fc.assert(property, seeded);
  });
});
