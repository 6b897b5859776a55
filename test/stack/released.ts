import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { findNats214, HOW_TO_GET_NATS_2_14 } from "./nats.ts";

/** The commit of the first release, which wrote stored format 1. */
export const RELEASED_COMMIT = "9e3dc110e8921e0a0ba45088d923ca9ea0cfd99e";
export const HOW_TO_GET_THE_RELEASE = `The released commit is not in this clone. Run: git fetch --unshallow`;

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/**
 * The folder of the released commit, or another, built from this clone's history, or nothing if a shallow clone lacks it.
 * Its command is `dist/handraise.js` and its SDK `dist/index.js`. It lies under node_modules, so that it finds the
 * third-party packages there.
 */
export function releasedBuild(commit = RELEASED_COMMIT): string | undefined {
  const cache = join(ROOT, "node_modules/.cache");
  const built = join(cache, `handraise-${commit.slice(0, 7)}`);
  if (existsSync(built)) return built;
  try {
    execFileSync("git", ["cat-file", "-e", commit], { cwd: ROOT, stdio: "ignore" });
  } catch {
    return undefined;
  }
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${built}-`);
  const archive = execFileSync("git", ["archive", commit], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x"], { cwd: draft, input: archive });
  // Its workspaces must be its own, and not today's of the same names.
  mkdirSync(join(draft, "node_modules/@handraise"), { recursive: true });
  for (const group of ["libs", "services"]) {
    for (const name of readdirSync(join(draft, group))) {
      symlinkSync(`../../${group}/${name}`, join(draft, "node_modules/@handraise", name));
    }
  }
  // Under node_modules esbuild reads no tsconfig.json, and so would not know how the inbox writes JSX.
  const inbox = join(draft, "libs/inbox/build.mjs");
  writeFileSync(inbox, readFileSync(inbox, "utf8").replace("bundle: true,", 'bundle: true, jsx: "automatic",'));
  execFileSync(process.execPath, ["scripts/bundle.mjs"], { cwd: draft });
  try {
    renameSync(draft, built);
  } catch {
    // Another test file built it at the same moment.
    rmSync(draft, { recursive: true });
  }
  return built;
}

/** The first release's command, and the nats-server that it came with. */
export async function firstRelease() {
  const [release, binary] = [releasedBuild(), await findNats214()];
  if (!release || !binary) throw new Error(release ? HOW_TO_GET_NATS_2_14 : HOW_TO_GET_THE_RELEASE);
  return { bin: join(release, "dist/handraise.js"), binary };
}
