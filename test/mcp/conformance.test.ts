import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { BIN } from "../stack/processes.ts";
import { missing, sharedStack } from "../stack/vitest.ts";
import { findPackages, HOW_TO_GET_PACKAGES } from "./packages.ts";
import { CURRENT, PREVIOUS, startListening, startServer } from "./proxies.ts";
import { runSuite } from "./suite.ts";

const programOf = await findPackages();
const stack = await sharedStack();

// No tool is allowed by name, so each call is asked about, approved by this policy, and redeemed.
const admin = await stack.token({ name: "admin", role: "admin" });
const file = `${stack.tempDir()}/policies.json`;
writeFileSync(file, JSON.stringify({ policies: [{ name: "all", operation: "*", then: "approve" }] }));
expect(await stack.cli(["policy", "apply", file], admin).result()).toMatchObject({ code: 0 });

const server = await startServer(stack, "conforming");
const access = { HANDRAISE_URL: stack.url, HANDRAISE_TOKEN: stack.agentToken };
const proxies = {
  "on HTTP": ["--upstream", server],
  "on standard input and output": ["--", process.execPath, BIN, "mcp", "proxy", "--allow", "*", "--upstream", server],
};

describe.skipIf(missing(programOf, HOW_TO_GET_PACKAGES)).each([
  [CURRENT, 150],
  [PREVIOUS, 60],
])("the conformance suite of %s", (revision, passing) => {
  const run = (url: string) => runSuite(stack, programOf("conformance"), url, revision);
  let direct: Promise<string[]>;

  // The suite gives some calls only 500 ms. What a busy machine makes it miss differs from run to run.
  test.for(Object.entries(proxies))(
    "gives the same results with the server %s",
    { retry: 2 },
    async ([, args], { task }) => {
      if (!direct || task.result?.retryCount) direct = run(server);
      const { url, process: proxy } = await startListening(stack, ["proxy", "--agent", "suite", ...args], access);
      const proxied = await run(url).finally(() => proxy.kill("SIGTERM"));
      expect(proxied).toEqual(await direct);
      expect(proxied.filter((check) => check.endsWith("SUCCESS")).length).toBeGreaterThanOrEqual(passing);
    },
  );
});
