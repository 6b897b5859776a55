import { encodeId } from "@handraise/contracts";
import fc from "fast-check";
import { expect, test } from "vitest";
import { commandFrom } from "./plain-nats.ts";

const token = fc.oneof(fc.stringMatching(/^[a2EC3=_-]{0,9}$/), fc.string({ unit: "binary" }).map(encodeId));

test("any agent's subject is refused, or is the one way to write the names that it is read as", () => {
  const seen = new Set();
  const property = fc.property(token, token, (namespace, agent) => {
    const subject = `handraise.v1.agent.${namespace}.${agent}.request`;
    let command;
    try {
      command = commandFrom({ subject, headers: undefined, data: Buffer.from("{}") }, "id");
    } catch (error) {
      seen.add("refused");
      expect(error).toMatchObject({ code: "invalid_request", message: expect.stringContaining("subject") });
      return;
    }
    seen.add("read");
    expect([command.namespace, command.caller.agentId].map(encodeId)).toEqual([namespace, agent]);
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
  expect(seen.size).toBe(2);
});
