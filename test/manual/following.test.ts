import { afterAll, describe, expect, test } from "vitest";
import { findNatsServer } from "../../libs/cli/src/up/nats-binary.ts";
import { findVenv, HOW_TO_GET_PYTHON } from "../python/venv.ts";
import { Scope } from "../stack/processes.ts";
import { startUp } from "../stack/up.ts";
import { missing } from "../stack/vitest.ts";
import { blocksOf, GUIDES } from "./pages.ts";
import { isRun, Reader } from "./reader.ts";

/** What shows that a page's approved actions did happen. */
const PRINTS = {
  "README.md": /^deploy-1: approved\n.*\ndeploying\n/,
  "docs/asking.md": /\ndeploying\n.*card\ncard\napproved { year: 2025 }/s,
  "docs/coding-agents.md": /\.claude\/settings\.json/,
  "docs/enforcement.md": /^deploying\n(Refunded 4200 cents for A1001\.\n){2}.*'operator'/,
  "docs/gates.md": /^Refunded 4900 cents for A1001\.\n/,
  "docs/policy.md": /small-refunds.*tests-1: approved/s,
  "docs/protocols.md": /"outcome":"approved".*"delivery":"delivered"/s,
  "docs/timelines.md": /find_order/,
};

const python = await findVenv();

describe.skipIf(missing(python, HOW_TO_GET_PYTHON))("a reader who follows", async () => {
  const scope = new Scope();
  afterAll(() => scope.close());
  const up = await startUp(scope);
  const programs = { python, natsServer: (await findNatsServer(console.error)).binary };
  const pages = GUIDES.filter((page) => page in PRINTS || blocksOf(page).some(isRun));

  test.each(pages)("%s gets to its end", async (page) => {
    const blocks = blocksOf(page);
    // One page's policies must not decide another's questions.
    const namespace = blocks.some(({ text }) => text.includes("handraise policy")) ? page : "default";
    expect(await new Reader(scope, up, programs, namespace).follow(blocks)).toMatch(PRINTS[page] ?? "");
  });

  test("a page with a broken block is stopped, and told where", async () => {
    const blocks = blocksOf("broken.md", "# Broken\n\n```sh\nhandraise approve nothing\necho done\n```\n");
    await expect(new Reader(scope, up, programs, "default").follow(blocks)).rejects.toThrow("broken.md:3");
  });
});
