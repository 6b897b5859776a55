import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { stableId } from "@handraise/contracts";
import { cacheDir } from "../../libs/cli/src/up/nats-binary.ts";

/** Takes a lock, or clears one whose holder has died. */
function took(lock: string) {
  try {
    writeFileSync(lock, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
  }
  try {
    process.kill(Number(readFileSync(lock, "utf8")), 0);
  } catch (error) {
    if (error.code === "ESRCH") rmSync(lock, { force: true });
  }
  return false;
}

/** A folder in handraise's cache, filled once however many test files ask at the same moment. Undefined if that fails. */
export async function cached(name: string, fill: (dir: string) => Promise<unknown>) {
  const dir = join(cacheDir(), name);
  const [complete, lock] = [join(dir, "complete"), `${dir}.lock`];
  if (existsSync(complete)) return dir;
  mkdirSync(dir, { recursive: true });
  while (!took(lock)) await delay(500);
  try {
    if (existsSync(complete)) return dir;
    console.error(`Installing into ${dir}. This may take a few minutes, once.`);
    await fill(dir);
    writeFileSync(complete, "");
    return dir;
  } catch (error) {
    console.error(error.message);
    return undefined;
  } finally {
    rmSync(lock, { force: true });
  }
}

/** The `node_modules` that holds these packages. */
export async function cachedPackages(name: string, pins: string[], ...flags: string[]) {
  const quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"];
  const dir = await cached(`${name}-${stableId(pins).slice(0, 12)}`, (cwd) =>
    promisify(execFile)("npm", ["install", "--prefix", cwd, ...quiet, ...flags, ...pins], { cwd }),
  );
  return dir && join(dir, "node_modules");
}
