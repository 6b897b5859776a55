import { existsSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { cacheDir } from "../../libs/cli/src/up/nats-binary.ts";
import { missing, ownStack } from "../stack/vitest.ts";

const SCHEMATHESIS = join(cacheDir(), "schemathesis-4.32.5/bin/schemathesis");
const HOW_TO_GET_IT = "Fuzzing the API needs schemathesis. Run .ci/install/schemathesis.sh.";

const CHECKS = [
  "not_a_server_error",
  "status_code_conformance",
  "content_type_conformance",
  "response_schema_conformance",
  "ignored_auth",
];

/** The gateway's description, changed so that no call waits and half of the ids in paths name something that exists. */
function steered(description) {
  const operations = Object.values<object>(description.paths).flatMap((methods) => Object.values(methods));
  for (const parameter of operations.flatMap(({ parameters = [] }) => parameters)) {
    if (parameter.name === "wait") parameter.schema = { type: "number", maximum: 0 };
    if (parameter.name === "namespace" && parameter.in === "query") {
      parameter.schema = { anyOf: [{ const: "default" }, parameter.schema] };
    }
    if (parameter.in === "path" && /id$/i.test(parameter.name)) {
      parameter.schema = { anyOf: [{ const: "known" }, parameter.schema] };
    }
  }
  return description;
}

/** Their answers never end. */
const STREAMS = "^/(v1|openorca|v1/interactions)/events$|/stream$";

test("what no route gets to see, and what needs a bridge that is off, is refused in the usual form", async () => {
  const stack = await ownStack({ services: ["gateway"] });
  const refusal = (status: number, code: string) => ({ status, body: { error: { code } } });
  expect(await stack.operator.get(`/v1/interventions?cursor=${"x".repeat(17_000)}`)).toMatchObject(
    refusal(413, "too_large"),
  );
  expect(await stack.operator.post("/v1/livekit/keys")).toMatchObject(refusal(400, "invalid_request"));

  const socket = connect(stack.all("gateway")[0].port, "127.0.0.1");
  socket.write("GET /v1/interventions HTTP/1.1\r\nno colon\r\n\r\n");
  expect(await text(socket)).toMatch(/^HTTP\/1.1 400 .*"code":"invalid_request"/s);
});

test.skipIf(missing(existsSync(SCHEMATHESIS), HOW_TO_GET_IT)).for(["agent", "operator", "admin"])(
  "whatever an %s sends, the answer is one that /openapi.json describes, and no server error",
  { timeout: 600_000 },
  async (role) => {
    // Generated resume targets are never called, because HTTP resumes are switched off.
    const stack = await ownStack({ services: ["gateway", "intervention", "watchdog"] });
    await stack.agent.ask({ id: "known", taskId: "known", sessionId: "known", question: "Go?" });
    await stack.agent.post("/v1/agents/known/heartbeat", {});
    const cwd = stack.tempDir();
    writeFileSync(join(cwd, "openapi.json"), JSON.stringify(steered((await stack.agent.get("/openapi.json")).body)));

    const args = [
      ...[
        "run",
        "openapi.json",
        "--url",
        stack.url,
        "--header",
        `Authorization: Bearer ${await stack.token({ name: "fuzzed", role })}`,
      ],
      ...["--seed", "1", "--max-examples", process.env.FUZZ_EXAMPLES ?? "10", "--phases", "fuzzing"],
      ...["--checks", CHECKS.join(), "--generation-database", "none", "--suppress-health-check", "all"],
      ...["--exclude-path-regex", STREAMS],
      ...["--max-redirects", "0", "--no-shrink", "--no-color", "--continue-on-failure"],
    ];
    // It is installed uncompiled, so the first run must be free to leave its bytecode for the others.
    const env = { PYTHONDONTWRITEBYTECODE: "" };
    const { code, stdout, stderr } = await stack.spawn(SCHEMATHESIS, args, { cwd, env }).result();
    expect(code, stdout + stderr).toBe(0);
  },
);
