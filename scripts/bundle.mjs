// Joins the workspaces into the one package that ships. Third-party packages stay outside it.
// With --package it adds what only an installed copy needs: CommonJS, types, and inside the command the packages that
// a workspace lists and the root does not. Installed whole, those would be most of the package's size.
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { build } from "esbuild";
import bundleInbox from "../libs/inbox/build.mjs";
import { bundleCommand, bundleHook } from "./bundle-command.mjs";
import { emitTypes } from "./types.mjs";

const packaging = process.argv.includes("--package");
const manifestIn = (dir) => JSON.parse(readFileSync(`${dir}/package.json`, "utf8"));
const manifest = manifestIn(".");
const ofWorkspaces = ["libs", "services"]
  .flatMap((group) => readdirSync(group).map((name) => `${group}/${name}`))
  .filter((dir) => existsSync(`${dir}/package.json`))
  .flatMap((dir) => Object.keys(manifestIn(dir).dependencies ?? {}))
  .filter((name) => !name.startsWith("@handraise/"));

// Each file in `entries` is a subpath export: `entries/livekit.ts` is `handraise/livekit`.
const entries = readdirSync("libs/sdk/src/entries").map((file) => [
  basename(file, ".ts"),
  `libs/sdk/src/entries/${file}`,
]);

const shared = {
  bundle: true,
  platform: "node",
  target: "node20",
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  logLevel: "warning",
};

async function bundleModules() {
  const modules = { ...shared, outdir: "dist", chunkNames: "[name]-[hash]", splitting: true, format: "esm" };
  const sdk = Object.fromEntries(entries);
  if (packaging) {
    await build({ ...modules, entryPoints: sdk });
    return bundleCommand({ outdir: "dist", external: shared.external, notices: "dist/bundled" });
  }
  const external = [...shared.external, ...ofWorkspaces];
  await build({ ...modules, external, entryPoints: { handraise: "services/handraise.ts", ...sdk } });
  chmodSync("dist/handraise.js", 0o755);
  await bundleHook("dist");
}

// These come only as ES modules, which not every CommonJS loader can `require`. So that one file holds them.
const MODULES_ONLY = ["@marcbachmann/cel-js", "unbash"];
const licenceOf = (name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`;

// esbuild splits only ES modules. One file that loads each entry on demand lets them share their classes all the same.
async function bundleCommonJs() {
  const loaders = entries.map(([name, path]) => `exports["${name}"] = () => require("./${path}");`);
  await build({
    ...shared,
    stdin: { contents: loaders.join("\n"), resolveDir: "." },
    outfile: "dist/sdk-entries.cjs",
    format: "cjs",
    external: shared.external.filter((name) => !MODULES_ONLY.includes(name)),
    footer: { js: MODULES_ONLY.map(licenceOf).join("\n") },
    logOverride: { "empty-import-meta": "error" },
  });
  for (const [name] of entries) {
    writeFileSync(`dist/${name}.cjs`, `module.exports = require("./sdk-entries.cjs")["${name}"]();\n`);
  }
}

rmSync("dist", { recursive: true, force: true });
await Promise.all([bundleModules(), bundleInbox(resolve("dist"))]);
if (packaging) {
  await bundleCommonJs();
  emitTypes(entries);
}
