import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { cached } from "../stack/cached.ts";
import { ROOT } from "../stack/processes.ts";

const run = promisify(execFile);

export const PACKAGE = join(ROOT, "libs/sdk-python");
const PINS = join(PACKAGE, "requirements-dev.txt");

export const HOW_TO_GET_PYTHON =
  "These tests need Python 3.11 or later with venv, and pip's registry. Put it on PATH, or name it in HANDRAISE_PYTHON.";

async function findInterpreter() {
  const named = process.env.HANDRAISE_PYTHON;
  for (const command of named ? [named] : ["python3", "python3.13", "python3.12", "python3.11", "python"]) {
    const probe = "import sys, ensurepip; assert sys.version_info >= (3, 11); print(sys.version)";
    const answer = await run(command, ["-c", probe]).catch(() => undefined);
    if (answer) return { command, version: answer.stdout };
  }
  return undefined;
}

/** The interpreter of a venv with the pinned versions, made once in handraise's cache. Undefined if it cannot be made. */
export async function findVenv(pins = PINS) {
  const base = await findInterpreter();
  if (!base) return undefined;
  const key = createHash("sha256").update(base.version).update(readFileSync(pins)).digest("hex").slice(0, 12);
  const pythonIn = (dir: string) => join(dir, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const venv = await cached(`python-${key}`, async (dir) => {
    await run(base.command, ["-m", "venv", "--clear", dir]);
    await run(pythonIn(dir), ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement", pins]);
  });
  return venv && pythonIn(venv);
}
