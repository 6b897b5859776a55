import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { transformSync } from "esbuild";
import { expect } from "vitest";
import { PACKAGE } from "../python/venv.ts";
import { BIN, type Process, ROOT, type Scope } from "../stack/processes.ts";
import type { startUp } from "../stack/up.ts";
import type { Block } from "./pages.ts";

const USUAL_URL = "http://127.0.0.1:8686";

export const isRun = ({ language, mark }: Block) => ["sh", "ts", "js", "python"].includes(language) && mark !== "norun";

/** The simplest value that a question's JSON Schema takes. */
function simplest(schema) {
  if (schema.properties)
    return Object.fromEntries((schema.required ?? []).map((key) => [key, simplest(schema.properties[key])]));
  const byType = { integer: schema.minimum ?? 1, number: schema.minimum ?? 1, boolean: true, array: [] };
  return schema.default ?? schema.enum?.[0] ?? schema.oneOf?.[0].const ?? byType[schema.type] ?? "Some text.";
}

function answerTo({ kind, choices, constraints }) {
  if (kind === "choice") return choices[0].value;
  return kind === "text_input" || kind === "form" ? simplest(constraints ?? {}) : undefined;
}

/** Somebody who follows one page, in an empty home folder, and approves whatever it asks. */
export class Reader {
  readonly #home: string;
  readonly #env: Record<string, string>;

  constructor(
    private readonly scope: Scope,
    private readonly up: Awaited<ReturnType<typeof startUp>>,
    private readonly programs: { python: string; natsServer: string },
    private readonly namespace: string,
  ) {
    this.#home = scope.tempDir();
    const bin = scope.tempDir();
    writeFileSync(join(bin, "handraise"), `#!/bin/sh\nexec node "${BIN}" "$@"\n`, { mode: 0o755 });
    writeFileSync(join(bin, "npx"), '#!/bin/sh\nexec "$@"\n', { mode: 0o755 });
    mkdirSync(join(this.#home, "node_modules"));
    symlinkSync(ROOT, join(this.#home, "node_modules/handraise"));
    symlinkSync(join(ROOT, "node_modules/zod"), join(this.#home, "node_modules/zod"));
    this.#env = {
      HOME: this.#home,
      PATH: [bin, dirname(process.execPath), "/usr/bin", "/bin"].join(delimiter),
      PYTHONPATH: join(PACKAGE, "src"),
      HANDRAISE_NATS_SERVER: programs.natsServer,
      HANDRAISE_DATA: up.place.data,
      HANDRAISE_URL: up.connection.url,
      HANDRAISE_NAMESPACE: namespace,
    };
  }

  /** Runs a page's blocks in order, and returns all that they printed. Fails unless each exits with 0. */
  async follow(blocks: Block[]): Promise<string> {
    let printed = "";
    for (const [index, block] of blocks.entries()) {
      if (block.mark?.startsWith("file=")) writeFileSync(join(this.#home, block.mark.slice(5)), block.text);
      else if (isRun(block) && block.mark !== "answers") {
        const running = this.#start(block);
        const next = blocks[index + 1];
        if (next?.mark === "answers") printed += await this.#answer(running, next);
        else await this.#approveUntilExit(running);
        printed += await finished(running, block);
      }
    }
    return printed;
  }

  #start({ language, text }: Block): Process {
    const program = text.replaceAll(USUAL_URL, this.up.connection.url);
    const argv = {
      sh: () => ["bash", "--norc", "-euo", "pipefail", "-c", program],
      python: () => [this.programs.python, "-c", program],
    }[language]?.() ?? ["node", "--input-type=module", "-e", transformSync(program, { loader: "ts" }).code];
    // A guide installs a hook into the home folder, so nothing of this machine's environment may reach it.
    const env = Object.entries(this.#env).map(([name, value]) => `${name}=${value}`);
    return this.scope.spawn("env", ["-i", ...env, ...argv], { cwd: this.#home, input: "" });
  }

  async #open() {
    return (await this.up.operator.get(`/v1/interventions?status=open&namespace=${this.namespace}`)).body.interventions;
  }

  async #answer(asking: Process, block: Block) {
    await expect.poll(async () => !asking.running || (await this.#open()).length > 0).toBe(true);
    return finished(this.#start(block), block);
  }

  async #approveUntilExit(running: Process) {
    while (running.running) {
      for (const question of await this.#open()) {
        const path = `/v1/interventions/${encodeURIComponent(question.id)}/decision?namespace=${this.namespace}`;
        const { status, body } = await this.up.operator.post(path, { action: "approve", answer: answerTo(question) });
        expect(status, JSON.stringify(body)).toBe(200);
      }
      await Promise.race([running.exited, delay(100)]);
    }
  }
}

async function finished(running: Process, { place }: Block) {
  expect(await running.exited, `${place}\n${running.output}`).toBe(0);
  return running.stdout;
}
