import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build, type Plugin } from "esbuild";
import { bundleHook } from "../../../scripts/bundle-command.mjs";
import { ROOT, type Scope } from "../../stack/processes.ts";
import type { Mutation } from "./mutants.ts";

const ACTORS = join(import.meta.dirname, "../acting/actors");

const mutate = ({ file, from, to }: Mutation): Plugin => ({
  name: "mutate",
  setup(bundler) {
    let done = false;
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      if (path !== join(ROOT, file)) return undefined;
      const parts = readFileSync(path, "utf8").split(from);
      done = parts.length === 2;
      return { contents: parts.join(to), loader: "ts" };
    });
    bundler.onEnd(() => (done ? null : { errors: [{ text: `${file} must hold ${JSON.stringify(from)} once.` }] }));
  },
});

const onlyOurs: Plugin = {
  name: "only ours",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => (path.startsWith("@handraise/") ? null : { external: true })),
};

/**
 * Builds the command, and beside it the agents, for one run, which a later build of `dist` then cannot disturb.
 * Each mutation must be of another file. Returns the command's path.
 */
export async function buildProduct(scope: Scope, mutations: Mutation[] = []) {
  // Inside the repository, so that the dependencies are found.
  const cache = join(ROOT, "node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const outdir = mkdtempSync(join(cache, "chaos-"));
  scope.defer(() => rmSync(outdir, { recursive: true }));
  const actors = readdirSync(ACTORS).filter((file) => file.endsWith(".ts"));
  await build({
    entryPoints: [join(ROOT, "services/handraise.ts"), ...actors.map((file) => join(ACTORS, file))],
    entryNames: "[name]",
    outdir,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    plugins: [onlyOurs, ...mutations.map(mutate)],
    logLevel: "silent",
  });
  await bundleHook(outdir);
  return join(outdir, "handraise.mjs");
}
